"""The built-in studies: a TOML file each, and a module where a study has tables of its own."""
