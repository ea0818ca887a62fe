"""A reader of the checkers' English, which runs a statement on real functions on the line.

It sees the text alone, and shares no code with the checkers.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

SOLUTION, LEAST = 0.7, -0.4  # away from 0, so that a forgotten x* or f(x*) shows
NUMBER = r"(-?\d+(?:/\d+)?)"


def root(value):
    """A bound on the root of a negative number says nothing."""
    return math.sqrt(max(value, 0.0))


class Formula:
    """Read as a person would: a space multiplies, and a minus sign subtracts."""

    def __init__(self, text, names, lookup):
        known = "".join(f'"{re.escape(n)}"|{re.escape(n)}|' for n in sorted(names, key=len)[::-1])
        self.tokens = re.findall(rf"{known}x\*|\w+\[[^\]]*\]|\d+|\w+'?|\S", text)[::-1]
        self.lookup, self.in_norm = lookup, False
        self.value = self.sum()
        assert not self.tokens, text

    def takes(self, token):
        return bool(self.tokens) and self.tokens[-1] == token and bool(self.tokens.pop())

    def sum(self):
        total = -self.product() if self.takes("-") else self.product()
        while self.tokens and self.tokens[-1] in "+-":
            total += self.product() if self.tokens.pop() == "+" else -self.product()
        return total

    def product(self):
        total = self.power()
        while self.tokens and self.tokens[-1] not in "+-),>" + "|" * self.in_norm:
            total = total / self.power() if self.takes("/") else total * self.power()
        return total

    def power(self):
        base = self.atom()
        return base ** self.atom() if self.takes("^") else base

    def enclosed(self, closing):
        value = self.sum()
        assert self.takes(closing)
        return value

    def atom(self):
        token = self.tokens.pop()
        if token == "(":
            return self.enclosed(")")
        if token == "<":
            return self.enclosed(",") * self.enclosed(">")
        if token == "|":
            self.in_norm = True
            value = abs(self.enclosed("|"))
            self.in_norm = False
            return value
        if token.isdigit():
            return float(token)
        meaning = root if token == "sqrt" else self.lookup(token.strip('"'))
        if callable(meaning):
            assert self.takes("(")
            return meaning(self.enclosed(")"))
        return meaning


@dataclass
class Curve:
    """Its slope is `tilt` at the solution, and grows at the rate `high` for `width`, then `low`."""

    low: float
    high: float
    width: float
    tilt: float
    is_map: bool

    def answer(self, x):
        u = x - SOLUTION
        slope = (
            self.tilt + self.low * u + (self.high - self.low) * np.clip(u, -self.width, self.width)
        )
        return slope + SOLUTION * self.is_map

    def value(self, x):
        u = x - SOLUTION
        inner = min(abs(u), self.width)
        bend = (self.high - self.low) * inner * (abs(u) - inner / 2)
        return LEAST + self.tilt * u + self.low * u * u / 2 + bend

    def prox(self, y, step):
        low, high = y - 1e4, y + 1e4
        for _ in range(70):
            middle = (low + high) / 2
            low, high = (middle, high) if middle + step * self.answer(middle) < y else (low, middle)
        return low


@dataclass
class Segment:
    """From `low` to `high`, with the normal `tilt` at the solution. If `hollow`, only its ends."""

    low: float
    high: float
    tilt: float
    hollow: bool

    def prox(self, y, step=1):
        if self.hollow:
            return min(self.low, self.high, SOLUTION, key=lambda end: abs(end - y))
        return min(max(y, self.low), self.high)

    def vertex(self, direction, random):
        return self.high if (direction or random.normal()) < 0 else self.low


def member(name, words, tilt, random):
    """Something that these words describe, or None if it cannot have this tilt."""

    def constant(pattern, default):
        found = re.search(pattern, words)
        return float(Fraction(found[1])) if found else default

    if name[0] in "XC":
        length = constant(f"diameter <= {NUMBER}", 3.0) * random.choice([1, random.random()])
        share = (tilt > 0) if tilt else random.choice([0, 0.5, 1])
        low = SOLUTION - share * length
        return Segment(low, low + length, tilt, "convex" not in words)
    if name[0] == "T":
        high = constant(f"{NUMBER}-Lipschitz", 1.0 if "nonexpansive" in words else 5.0)
        return Curve(*random.choice([-high, high, 0], 2), random.random(), 0.0, True)
    is_convex = re.search("is convex|strongly|monotone|cocoercive|distance", words)
    high = constant(f"{NUMBER}-(?:smooth|Lipschitz)", random.choice([1.0, 1e5]))
    high = min(high, 1 / constant(f"{NUMBER}-cocoercive", 1e-9))
    low = constant(f"{NUMBER}-strongly", 0.0 if is_convex else -min(high, 0.2))
    bound = constant(f"B = {NUMBER}", 1.0 if "distance" in words else math.inf)
    if low > high or abs(tilt) > bound or (low and bound < math.inf):
        return None
    if "distance" in words:
        return Curve(0.0, 1e9, 1e-9, 0.0, False)
    width = min(random.choice([0.05, 0.3, 0, 100]), (bound - abs(tilt)) / high)
    return Curve(low, high, width, tilt, False)


def problem(classes, random):
    """A member for each name, whose answers add up to 0 at the solution."""
    tilts = np.zeros(len(classes))
    has_a_function = any(name[0] not in "XC" for name in classes)
    if len(classes) > 1 and has_a_function and random.random() < 0.5:
        tilts[[0, -1]] = np.array([1, -1]) * random.choice([0.3, -0.9, 5])
    return {n: member(n, w, t, random) for (n, w), t in zip(classes.items(), tilts, strict=True)}


def holds(line, names, lookup, room=1e-9):
    left, sign, right = re.fullmatch(r"\s*(.*) (<=|=) (.*)", line).groups()
    excess = Formula(left, names, lookup).value - Formula(right, names, lookup).value
    return (abs(excess) if sign == "=" else excess) <= room


def meets(lines, samples):
    """Whether the conditions hold between all these samples, of which the first is at x*."""
    for first in samples:
        for second in samples:
            rows = zip("*ij", (samples[0], first, second), strict=True)
            at = {
                part + k: value for k, row in rows for part, value in zip("xgf", row, strict=True)
            }
            if not all(holds(line, at, at.get) for line in lines):
                return False
    return True


def sections(text):
    """Each line that is not indented, with the indented ones below it."""
    found = []
    for line in text.removeprefix("Theorem. ").splitlines():
        if line.startswith(" "):
            found[-1][1].append(line.strip())
        else:
            found.append((line, []))
    return found


def samples_of(member):
    points = [SOLUTION, *np.linspace(-3, 4, 6)]
    if isinstance(member, Segment):
        return [(SOLUTION, member.tilt, 0)] + [
            (member.prox(y), y - member.prox(y), 0) for y in points
        ]
    return [(x, member.answer(x), member.value(x)) for x in points]


def theorem_holds(text, random):
    """For N up to 4 on one random problem. None if that does not meet the hypotheses."""
    parts = sections(text)
    mentioned = re.findall(r"\b([fXCAT]\d?)\b(?!\[|\*)", text)
    classes = dict.fromkeys(mentioned, "")
    for line, _ in parts:
        if found := re.fullmatch(r"Suppose that (\w+) ((?:is|has) .*)\.", line):
            classes[found[1]] = found[2]
    members = problem(classes, random)
    if None in members.values():
        return None
    for line, rows in parts:
        if line.startswith("Suppose that any"):
            owner = members[re.search(r" of (\w+)(?:,| satisfy)", line)[1]]
            if not meets(rows, samples_of(owner)):
                return None
    meaning = {"x*": SOLUTION}
    for name, curve in members.items():
        if isinstance(curve, Curve):
            meaning[name] = curve.value if name[0] == "f" else curve.answer
            meaning[name + "'"] = curve.answer
    if "Write gap(x)" in text:
        f, B = members["f"], float(Fraction((re.findall(f"B = {NUMBER}", text) or ["1"])[0]))
        meaning["gap"] = lambda x: f.value(x) - f.value(SOLUTION)
        meaning["w"] = lambda x: meaning["gap"](x) * f.answer(x) / B**2

    def lookup(token):
        if indexed := re.fullmatch(r"(\w+)\[(.*)\]", token):
            token = f"{indexed[1]}[{round(Formula(indexed[2], (), meaning.get).value)}]"
        return meaning[token]

    def define(lines):
        for line in lines:
            left, right = line.split(" = ", 1)
            name, index = re.fullmatch(r"(\w+)\[(.*)\]", left).groups()
            meaning[f"{name}[{round(Formula(index, (), lookup).value)}]"] = described(right)

    def described(words):
        if found := re.fullmatch(r"the projection of (.*) onto (\w+)", words):
            return members[found[2]].prox(described(found[1]))
        if found := re.fullmatch(r"the \w+ of (\w+) at (.*), with the step (.*)", words):
            return members[found[1]].prox(described(found[2]), described(found[3]))
        if found := re.fullmatch(r"a point of (\w+) that minimises the product with (.*)", words):
            return members[found[1]].vertex(described(found[2]), random)
        return Formula(words, (), lookup).value

    (opening, (*probes, start)), (_, step), (ending, (conclusion,)) = parts[-3:]
    starts, _, sets = re.fullmatch("Start at (.*), with", opening)[1].partition(" in ")
    x1 = SOLUTION + random.choice([1, -1, random.normal()])
    for name in filter(None, sets.split(" and ")):
        x1 = members[name].prox(x1)
    meaning |= dict.fromkeys(starts.split(" = "), x1)
    define(probes)
    if not holds(start, (), lookup):
        return None
    for k in range(1, 6):
        meaning["k"] = k
        define(step)
    for N in range(int(ending[-1]), 5):
        meaning["N"] = N
        if not holds(conclusion, (), lookup, 1e-4):
            return False
    return True


def certificate_holds(text, random):
    """On one random problem. None if the run on that does not meet the hypotheses."""
    parts = sections(text)
    free = re.findall(r"[^\s,]+", re.sub(r"Take|(and )?any \w+", "", parts[0][0][:-1]))
    definitions = dict(row.split(" = ") for line, rows in parts if line == "Define" for row in rows)
    definitions = {name.strip('"'): formula for name, formula in definitions.items()}
    names = [name.strip('"') for name in [*free, *definitions]]
    classes, samples, conditions = {}, {}, {}
    for line, rows in parts:
        if found := re.match(r"Suppose that (\w+) ((?:is|has) .*):|Let (\w+) have", line):
            owner = found[1] or found[3]
            classes[owner] = found[2] or ""
            samples[owner] = [re.split("[:,] ", row.replace('"', "")) for row in rows]
        elif line.startswith("Suppose that all"):
            conditions[owner] = rows
    members = problem(classes, random)
    if None in members.values():
        return None
    known = {"0": 0.0}

    def answers(owner, x):
        curve, words = members[owner], classes[owner]
        g = curve.tilt if x == SOLUTION and owner[0] != "T" else curve.answer(x)
        gap = curve.value(x) - curve.value(SOLUTION)
        if "B^2" in words or "farthest" in words:
            B = float(Fraction((re.findall(f"B = {NUMBER}", words) or ["1"])[0]))
            return [gap * g / B**2, gap]
        return [g, curve.value(x) if owner[0] == "f" else 0.0]

    def advance():
        for name, formula in definitions.items():
            with suppress(KeyError):
                known.setdefault(name, Formula(formula, names, known.__getitem__).value)
        for owner, rows in samples.items():
            for x, g, *rest in rows:
                if x in known and isinstance(members[owner], Curve):
                    for name, value in zip([g, *rest], answers(owner, known[x]), strict=False):
                        known.setdefault(name, value)
                elif known.get(x) == SOLUTION:
                    known.setdefault(g, members[owner].tilt)
                elif x in definitions and g not in known:  # x = y - step g is a proximal point
                    with suppress(KeyError):
                        y, x_at_1 = (
                            Formula(definitions[x], names, (known | {g: v}).__getitem__).value
                            for v in (0.0, 1.0)
                        )
                        if x_at_1 < y:
                            known[g] = (y - members[owner].prox(y, y - x_at_1)) / (y - x_at_1)

    for words in classes.values():
        if found := re.search(
            r"(\S+) minimises it(?:, with the value (\S+),)?|point (\S+)\. ", words
        ):
            known[(found[1] or found[3]).strip('"')] = SOLUTION
            known.setdefault((found[2] or "0").strip('"'), LEAST)
    known.setdefault(samples[owner][0][0], SOLUTION)
    for name in names:
        count = None
        while count != len(known):
            count = len(known)
            advance()
        if name not in definitions:
            known.setdefault(name, SOLUTION + random.choice([1, -1, random.normal()]))
    advance()
    for owner, rows in samples.items():
        found = [[known[name] for name in row] for row in rows]
        sets = [m for m in members.values() if isinstance(m, Segment)]
        for x, *given in found:
            if isinstance(members[owner], Segment):
                right = abs(members[owner].prox(x + given[0]) - x) < 1e-9
            else:
                right = np.allclose(given, answers(owner, x)[: len(given)], rtol=0, atol=1e-6)
            if "on a set" in classes[owner]:
                right = right and all(abs(X.prox(x) - x) < 1e-9 for X in sets)
            if not right:
                return None
        if "on a set" in classes[owner]:  # the statement does not show this sample
            found.insert(0, [SOLUTION, *answers(owner, SOLUTION)])
        if owner in conditions and not meets(conditions[owner], found):
            return None
    for line, rows in parts:
        if line == "Suppose that" and not all(holds(row, names, known.get) for row in rows):
            return None
        if constant := re.fullmatch("Assume constant norms: its subgradients at (.*) have.*", line):
            B = float(Fraction(re.findall(f"B = {NUMBER}", text)[0]))
            at = (known[name.strip('"')] for name in constant[1].split(", "))
            if any(abs(abs(members["f"].answer(x)) - B) > 1e-9 for x in at):
                return None
    return holds(re.fullmatch(r"Then (.*) \(about .*", parts[-1][0])[1], names, known.get, 1e-4)
