"""Cut a text file into sections, one per instance, and those into lines of numbers."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bnb.errors import InputError
from bnb.formats import headings, numerals
from bnb.formats.hints import Hints
from bnb.formats.messages import fault, quoted
from bnb.problem import validation
from bnb.problem.decimals import Number
from bnb.problem.limits import MAX_OPERATIONS

# Comments that say what the numbers can't, such as "# problem: job-shop".
_FACT = re.compile(
    r"# ?(problem|name|job_names|machine_names|columns(?=: *[a-z_ ]+$)|(?:machines|operations)(?=: *\d+$))"
    r": *(\S.*)"
)

_NAME = re.compile(r"instance\s+(\S+)", re.IGNORECASE)
_COUNT = re.compile(r"p\s+\d+", re.IGNORECASE)
_TAILLARD = re.compile(r"(?:number|nb) of jobs", re.IGNORECASE)
_RULE = re.compile(r"[-+=*_]{3}[-+=*_\s]*(?:(?:EOF|END OF DATA)[-+=*_\s]*)?|EOF", re.IGNORECASE)
# A weighted job with a release date takes four words, the most for one operation.
_MOST_WORDS = 4 * MAX_OPERATIONS + 6
_INTEGERS = re.compile(r"[0-9 \t]+")


class Line(NamedTuple):
    """Its words are split off only once the size of the instance has passed the limits."""

    number: int
    text: str

    @property
    def words(self) -> list[str]:
        return self.text.split()


@dataclass
class Section:
    path: str
    lines: list[Line] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    # Has Taillard's line of labels, so that the first line is his header.
    labelled: bool = False
    # The number of the line that announces the "times", or the "routes".
    blocks: dict[str, int] = field(default_factory=dict)
    # The lines of words above the numbers.
    titles: list[Line] = field(default_factory=list)
    # The text of those, and of the comments.
    remarks: list[str] = field(default_factory=list)
    # The name in a comment such as "# instance ft06". It counts only in a file of several instances.
    caption: str | None = None
    word_count: int = 0

    def place(self, line: Line | None = None) -> str:
        """Of the first line, unless another is given."""
        return f"{self.path}, line {(line or self.lines[0]).number}"

    def fault(self, cause: str, line: Line | None = None) -> InputError:
        return fault(self.place(line), cause)

    def with_machines(self, hints: Hints) -> Hints:
        """Adds the number of machines that a comment gives."""
        stated = self.facts.get("machines")
        return hints.with_machines(self.count(stated, "machines"), self.place()) if stated else hints

    def numbers(self, line: Line, *, signed: bool = False, skip: int = 0) -> list[Number]:
        """The numbers of a line after its first `skip` words."""
        words = line.words[skip:]
        if _INTEGERS.fullmatch(line.text) and max(map(len, words), default=0) <= numerals.SAFE_DIGITS:
            return list(map(numerals.whole_number, words))
        return [self._number(line, word, signed) for word in words]

    def count(self, word: str, noun: str) -> int:
        """A number of jobs or machines in the header."""
        value = self._number(self.lines[0], word, signed=False)
        if not isinstance(value, int) or value < 1:
            raise self.fault(f"the header claims {value} {noun}")
        if value > MAX_OPERATIONS:
            raise self.fault(f"the header claims {value} {noun}; the limit is {MAX_OPERATIONS} operations")
        return value

    def _number(self, line: Line, word: str, signed: bool) -> Number:
        if numerals.is_index(word):
            return int(word)
        # "0,3 1,2" could be two decimals or two pairs.
        if "," in word:
            raise self.fault(
                f"{quoted(word)} has a comma; part numbers by spaces, and write decimals with a point", line
            )
        try:
            return validation.quantity("a value", numerals.parse(word), signed=signed)
        except InputError as error:
            raise self.fault(str(error).removeprefix("a value: "), line) from None


def lines_of(text: str) -> Iterator[Line]:
    number, start = 1, 0
    for match in re.finditer(r"\S[^\n]*", text):
        number, start = number + text.count("\n", start, match.start()), match.start()
        yield Line(number, match[0].rstrip())


def has_labels(text: str) -> bool:
    """Whether the text begins with a label that only the text layouts have."""
    labels = (_FACT.fullmatch, _NAME.fullmatch, _TAILLARD.match, _COUNT.fullmatch, _block)
    return any(label(line.text) for line in lines_of(text[:8192]) for label in labels)


def _block(text: str) -> str | None:
    """What a label such as 'Processing times:' or 'Machines' announces."""
    if len(text) < 3 or re.search(r"[\d,;|]", text):
        return None
    return "routes" if headings.names_routes(text) else "times" if headings.names_times(text) else None


def split(lines: Iterable[Line], path: str) -> list[Section]:
    sections = [Section(path)]

    def fresh() -> Section:
        if sections[-1].lines:
            sections.append(Section(path))
        return sections[-1]

    for line in lines:
        section, text = sections[-1], line.text
        if _INTEGERS.fullmatch(text):
            _add(section, line)
        elif fact := _FACT.fullmatch(text):
            _note(fresh() if fact[1] in ("problem", "name") else section, line, fact[1], fact[2])
        elif text.startswith("#") and (caption := _NAME.fullmatch(text.lstrip("# "))):
            fresh().caption = caption[1]
        elif text.startswith(("#", "//", "%")) or _RULE.fullmatch(text):
            section.remarks.append(text)
        elif name := _NAME.fullmatch(text):
            if "name" in section.facts and not section.lines:
                raise section.fault(
                    f"the instance {quoted(section.facts['name'])} above has no numbers", line
                )
            if not section.lines:
                section.remarks.clear()  # a collection's preface speaks of other things too
            fresh().facts["name"] = name[1]
        elif _TAILLARD.match(text):
            fresh().labelled = True
        elif block := _block(text):
            section.blocks[block] = line.number
        elif section.lines or _is_data(line):
            _add(section, Line(line.number, text.partition("#")[0].rstrip()))
        else:
            section.titles.append(line)
            section.remarks.append(text)
    return _checked(sections)


def _add(section: Section, line: Line) -> None:
    section.lines.append(line)
    section.word_count += len(line.text.split(maxsplit=_MOST_WORDS))
    if section.word_count > _MOST_WORDS:
        raise section.fault(f"more numbers than the limit of {MAX_OPERATIONS} operations allows", line)


def _note(section: Section, line: Line, key: str, text: str) -> None:
    try:
        is_json = key.endswith("names") or text.startswith('"')
        section.facts[key] = json.loads(text) if is_json else text
    except (ValueError, RecursionError):
        raise section.fault(f"the value of {key!r} is not valid JSON", line) from None


def _is_data(line: Line) -> bool:
    """Mostly numbers: a damaged line of data must not pass for a title."""
    words = line.text.partition("#")[0].split(maxsplit=50)
    numeric = [
        bool(re.fullmatch(r"[-+]?[\d.,;]*\d\.?(?:e[-+]?\d+)?[,;]?|nan|inf", word, re.IGNORECASE))
        for word in words
    ]
    starts_data = numeric[0] or words[0].lower() in ("p", "n")
    return 2 * sum(numeric) + starts_data > len(words)


def _checked(sections: list[Section]) -> list[Section]:
    first, last = sections[0], sections[-1]
    if len(sections) == 2 and not first.labelled and last.labelled and len(last.lines) == 1:
        last.lines += first.lines  # Taillard's header stands below the times
        return [last]
    if not first.lines:
        raise fault(first.path, "no instance was found")
    if not last.lines:
        raise fault(last.path, "the file is cut off: its last instance has no numbers")
    for section in sections if len(sections) > 1 else []:
        section.facts.setdefault("name", section.caption)
    return sections
