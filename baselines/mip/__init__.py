"""Integer programs per problem, written in PuLP, and the driver that runs an engine on them."""
