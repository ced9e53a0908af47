import re
import shlex
import warnings

import click
import pytest

import bnb
from experiments.cli import common


@pytest.fixture(autouse=True)
def no_unexpected_warning(request):
    with warnings.catch_warnings():
        if not request.node.get_closest_marker("filterwarnings"):
            warnings.simplefilter("error", bnb.InputWarning)
        yield


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def save(content, name="plan.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    """Writes a sheet of rows for each keyword, and gives the path."""

    def save(**sheets):
        import openpyxl

        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "plan.xlsx")
        return tmp_path / "plan.xlsx"

    return save


@pytest.fixture
def refusal():
    """Gives what the error for a file says after the file's name."""

    def message(path, *arguments, reader=bnb.read_all, **options):
        with pytest.raises(bnb.InputError) as caught:
            reader(path, *arguments, **options)
        text = str(caught.value)
        assert text.startswith(str(path)) and "\n" not in text
        return text.removeprefix(str(path)).lstrip(",: ")

    return message


@pytest.fixture
def settled(refusal):
    """Reads a file with flags. Each in turn must be offered by the refusal that comes without it."""
    command = click.command()(common.reading_flags(lambda **given: given))

    def keywords(flags):
        return command.main(shlex.split(" ".join(flags)), standalone_mode=False)

    def read(path, *flags):
        for k, offered in enumerate(flags):
            message = refusal(path, **keywords(flags[:k]))
            assert re.search(rf"(?:give | or |\(){re.escape(offered)}(?:$| or | \(| leaves)", message), (
                message
            )
        return bnb.read(path, **keywords(flags))

    return read
