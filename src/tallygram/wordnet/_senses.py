"""A WordNet sense (synset), with its links to other senses and its similarity measures."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from tallygram.errors import check_choice
from tallygram.wordnet._database import POS_FILE_NAMES, Database

# These are WordNet's pointer symbols for each relation. An instance, such as London of city, counts
# as a hyponym.
RELATIONS = {
    "antonyms": ("!",),
    "hypernyms": ("@", "@i"),
    "hyponyms": ("~", "~i"),
    "holonyms": ("#p", "#m", "#s"),
    "meronyms": ("%p", "%m", "%s"),
    "entailments": ("*",),
    "similar": ("&",),
    "related": ("+", "\\", "<"),
}
_ADJECTIVE_MARKER = re.compile(r"\(\w+\)$")


class Link(NamedTuple):
    """A link to a related `sense`.

    Some links, such as antonyms, join one word of each sense. Then `source` and `target` are those
    words, and otherwise they are None.
    """

    sense: "Sense"
    source: str | None
    target: str | None


class Sense:
    """A set of synonyms with one meaning: a synset.

    Attributes:
        pos: n, v, a or r, for noun, verb, adjective or adverb.
        words: the synonyms, with spaces and capitals as they are written.
        definition, examples: from the gloss.
    """

    def __init__(self, database: Database, pos: str, offset: int) -> None:
        self._database, self.pos, self._offset = database, pos, offset
        head, _, gloss = database.line_at(f"data.{POS_FILE_NAMES[pos]}", offset).partition("|")
        fields = head.split()
        try:
            if int(fields[0]) != offset:
                raise ValueError(offset)
            # `_field` is the lexicographer file's number, which the scripts in training/ use.
            self._field, self._type = int(fields[1]), fields[2]
            # The line has two fields for each word, then the number of pointers, then four fields
            # for each pointer.
            stop = 4 + 2 * int(fields[3], 16)
            self._pointers = [
                (
                    fields[at],
                    fields[at + 2].replace("s", "a"),
                    int(fields[at + 1]),
                    *divmod(int(fields[at + 3], 16), 256),
                )
                for at in range(stop + 1, stop + 1 + 4 * int(fields[stop]), 4)
            ]
        except (IndexError, ValueError) as error:
            raise database.damaged_file_error(f"data.{POS_FILE_NAMES[pos]}") from error
        self.words = [
            _ADJECTIVE_MARKER.sub("", word).replace("_", " ") for word in fields[4:stop:2]
        ]
        self.examples: list[str] = re.findall('"([^"]*)"', gloss)
        self.definition = re.sub('"[^"]*"', "", gloss).strip().strip("; ")

    @cached_property
    def name(self) -> str:
        """Such as `bank.n.01`, as in NLTK. Unlike an offset, it is the same in all copies."""
        word = self.words[0].lower().replace(" ", "_")
        offsets = find_sense_offsets(self._database, word, self.pos)
        if self._offset not in offsets:
            raise self._database.damaged_file_error(f"index.{POS_FILE_NAMES[self.pos]}")
        return f"{word}.{self._type}.{offsets.index(self._offset) + 1:02d}"

    def links(self, relation: str) -> list[Link]:
        """Follow one kind of link from this sense.

        Args:
            relation: antonyms, hypernyms, hyponyms, holonyms, meronyms, entailments, similar or
                related.

        Returns:
            The links, in the database's order.

        Raises:
            OptionError: the relation is unknown.
            InputError: the database is damaged.

        Example:
            >>> tg.WordNet().senses("hot.a.01")[0].links("antonyms")
            [Link(sense=<Sense cold.a.01>, source='hot', target='cold')]
        """
        check_choice("relation", relation, RELATIONS)
        links = []
        for symbol, pos, offset, source, target in self._pointers:
            if symbol in RELATIONS[relation]:
                other = Sense(self._database, pos, offset)
                # Words are numbered from 1, and 0 stands for the sense as a whole.
                if source:
                    links.append(Link(other, self.words[source - 1], other.words[target - 1]))
                else:
                    links.append(Link(other, None, None))
        return links

    def related(self, relation: str) -> list["Sense"]:
        """The senses that one kind of link leads to.

        Args:
            relation: as for `links`.

        Returns:
            Each sense once, in the database's order.

        Raises:
            InputError, OptionError: as for `links`.

        Example:
            >>> tg.WordNet().senses("cat")[0].related("hypernyms")
            [<Sense feline.n.01>]
        """
        return list(dict.fromkeys(link.sense for link in self.links(relation)))

    def path_similarity(self, other: "Sense") -> float:
        """1 / (1 + the fewest hypernym links between two senses).

        Where WordNet has no single top, as for verbs, a path may go by a root above all the tops.

        Args:
            other: a sense from the same database.

        Returns:
            A number above 0, which is 1 for the same sense.

        Example:
            >>> wordnet = tg.WordNet()
            >>> wordnet.senses("dog")[0].path_similarity(wordnet.senses("cat")[0])
            0.2
        """
        mine, theirs = self._ancestors, other._ancestors
        steps = [mine[sense] + theirs[sense] for sense in mine.keys() & theirs.keys()]
        if not steps or self.pos != "n":
            steps.append(self._root_distance + other._root_distance)
        return 1 / (1 + min(steps))

    def wu_palmer_similarity(self, other: "Sense") -> float:
        """2 d / (2 d + a + b), for the shared hypernym that makes it highest.

        That hypernym has the depth d, and is a and b links above the two senses.

        Args:
            other: a sense from the same database.

        Returns:
            A number above 0, which is 1 for the same sense.

        Example:
            >>> wordnet = tg.WordNet()
            >>> round(wordnet.senses("dog")[0].wu_palmer_similarity(wordnet.senses("cat")[0]), 3)
            0.857
        """
        mine, theirs = self._ancestors, other._ancestors
        shared = mine.keys() & theirs.keys()
        if not shared:
            return 2 / (2 + self._root_distance + other._root_distance)
        # The depth counts the hypernym itself, and the virtual root for parts of speech other than
        # nouns.
        depths = {sense: sense._depth + 1 + (sense.pos != "n") for sense in shared}
        return max(
            2 * depth / (2 * depth + mine[sense] + theirs[sense]) for sense, depth in depths.items()
        )

    @cached_property
    def _ancestors(self) -> dict["Sense", int]:
        """This sense and all its hypernyms, each with the length of the shortest path to it."""
        found, queue = {self: 0}, [self]
        for sense in queue:
            for parent in sense._parents:
                if parent not in found:
                    found[parent] = found[sense] + 1
                    queue.append(parent)
        return found

    @cached_property
    def _parents(self) -> list["Sense"]:
        return self.related("hypernyms")

    @property
    def _root_distance(self) -> int:
        """The distance to a virtual root, which is one link above the farthest ancestor."""
        return 1 + max(self._ancestors.values())

    @property
    def _depth(self) -> int:
        """The length of the longest hypernym path from this sense to a top-level one.

        A path never repeats a sense, since some copies of WordNet have a cycle among the verbs.
        """

        def path_lengths(path: tuple[Sense, ...]) -> Iterator[int]:
            yield len(path) - 1
            for parent in path[-1]._parents:
                if parent not in path:
                    yield from path_lengths((*path, parent))

        return max(path_lengths((self,)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sense):
            return NotImplemented
        # Two databases can have different senses at one offset.
        return (self.pos, self._offset, self.words) == (other.pos, other._offset, other.words)

    def __hash__(self) -> int:
        return hash((self.pos, self._offset))

    def __repr__(self) -> str:
        return f"<Sense {self.name}>"


def find_sense_offsets(database: Database, lemma: str, pos: str) -> list[int]:
    """Return the byte offsets of a lemma's senses in the data file, commonest sense first."""
    name = f"index.{POS_FILE_NAMES[pos]}"
    try:
        return [
            int(offset)
            for row in database.find_lines(name, lemma)
            for offset in row[-int(row[1]) :]
        ]
    except (IndexError, ValueError) as error:
        raise database.damaged_file_error(name) from error
