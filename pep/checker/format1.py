"""Rewrite a certificate of format 1, which lists the calls of a method, in the present format.

The checker runs this file, so it too needs only the standard library. It is not trusted.
"""

import re
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import Any

Parts = dict[str, Fraction | int]
ASSUMES = {
    "norms": "constant norms: every subgradient whose norm the method divides by has norm B",
    "set": "the start lies in the set",
}
KINDS = dict.fromkeys(("Convex", "Lipschitz", "StronglyConvex", "SmoothConvex"), "function")
KINDS |= dict.fromkeys(("SmoothStronglyConvex", "SmoothNonconvex"), "function")
KINDS |= dict.fromkeys(("Monotone", "StronglyMonotone", "MonotoneLipschitz"), "operator")
KINDS |= {"Cocoercive": "operator", "LipschitzOperator": "operator"}
KINDS |= {"Indicator": "set", "Nonexpansive": "map"}
DX: Parts = {"xi": 1, "xj": -1}
DG: Parts = {"gi": 1, "gj": -1}


def _text(parts: Parts) -> dict[str, str]:
    return {name: str(weight) for name, weight in parts.items() if weight and name != "0"}


def _term(weight: Fraction | int, *factors: Parts) -> list[Any]:
    return [str(weight), *map(_text, factors)]


def _square(parts: Parts, weight: Fraction | int = 1) -> list[Any]:
    return _term(weight, parts, parts)


def _less(point: str, base: str = "x*") -> Parts:
    return {point: 1, base: -1} if point != base else {}


def _conditions(name: str, c: dict[str, Fraction], alone: bool) -> dict[str, list[Any]]:
    below = [_term(1, {"fj": 1, "fi": -1}), _term(1, {"gj": 1}, DX)][name == "Indicator" :]
    mu = -c["L"] if name == "SmoothNonconvex" else c.get("mu", Fraction(0))
    found = {}
    if name in ("Convex", "Lipschitz", "Indicator", "StronglyConvex"):
        found["convexity"] = [*below, _square(DX, mu / 2)]
    if name == "Lipschitz":
        found["norm"] = [_square({"gi": 1}), _term(-(c["B"] ** 2))]
    if "diameter" in c:
        found["diameter"] = [_square(DX), _term(-(c["diameter"] ** 2))]
    if name.startswith("Smooth"):
        excess = _square(DG | {"xi": -mu, "xj": mu}, 1 / (2 * (c["L"] - mu)))
        found["smoothness"] = [*below, _square(DX, mu / 2), excess]
    if name == "SmoothNonconvex" and alone:
        found["descent"] = [_square({"gi": 1}, 1 / (2 * c["L"])), _term(1, {"f*": 1, "fi": -1})]
    if "Monotone" in name:
        found["monotonicity"] = [_square(DX, mu), _term(-1, DG, DX)]
    if name == "Cocoercive":
        found["cocoercivity"] = [_square(DG, c["beta"]), _term(-1, DG, DX)]
    if name in ("LipschitzOperator", "MonotoneLipschitz", "Nonexpansive"):
        found["continuity"] = [_square(DG), _square(DX, -(c.get("L", 1) ** 2))]
    return found


class _Upgrade:
    """Executes the old statements. Each call becomes a sample or an assumption."""

    def __init__(self, old: dict[str, Any], number: Callable[[Any], Fraction], fault: Any) -> None:
        self.old, self.number, self.fault, self.R = old, number, fault, number(old["class"]["R"])
        self.variables: dict[str, dict[str, Any]] = {"x*": {"is": "vector"}}
        self.variables["x1"] = {"is": "vector", "from": "x*"}
        self.functions: list[dict[str, Any]] = []
        self.assumptions: dict[str, Any] = {}
        self.shift = {"x*": Fraction(1), "x1": Fraction(1)}
        self.renamed: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        self.assumes: list[str] = []
        self.root = False
        self.iterates = old["method"]["iterates"]
        self.names = {statement["name"] for statement in old["method"]["program"]}

    def unknown(self, name: str, sort: str = "vector", base: str = "0", own: bool = False) -> str:
        while not own and (name in self.variables or name in self.names):
            name += "'"
        if name in self.variables:
            raise ValueError(f"{name} is defined twice")
        self.variables[name] = {"is": sort} | ({"from": base} if base != "0" else {})
        self.shift[name] = self.shift.get(base, Fraction(0))
        return name

    def define(self, name: str, parts: Parts) -> str:
        self.variables[self.unknown(name, own=True)] = {"sum": _text(parts)}
        self.shift[name] = sum(
            (w * self.shift[p] for p, w in parts.items() if p != "0"), Fraction(0)
        )
        return name

    def function(self, name: str, kind: str, c: dict[str, Fraction], rows: dict[str, Any]) -> Any:
        conditions = {key: {"terms": terms} for key, terms in rows.items()}
        constants = {key: str(value) for key, value in c.items()}
        self.functions.append({"name": name, "kind": kind, "constants": constants})
        self.functions[-1] |= {"conditions": conditions, "samples": {}}
        return self.functions[-1]["samples"]

    def region(self, name: str, rows: str, *members: str) -> Any:
        samples = self.function(name, "set", {}, {rows: [_term(1, {"gj": 1}, DX)]})
        samples |= dict.fromkeys(("x*", *members), ("0", "0"))
        return samples

    def project(self, samples: Any, name: str, point: str, label: str) -> str:
        normal = self.unknown(f"{label}({point})")
        samples[self.define(name, {point: 1, normal: -1})] = normal, "0"
        return normal

    def execute(self, answer: Callable[[str, dict[str, Any]], Any]) -> list[str]:
        """Returns the points whose least gap is the metric."""
        for statement in self.old["method"]["program"]:
            if "sum" in statement:
                self.define(
                    statement["name"], {p: self.number(w) for p, w in statement["sum"].items()}
                )
            else:
                answer(statement["name"], statement)
        if any(self.shift[name] != 1 for name in self.iterates):
            raise self.fault("an iterate depends on where the origin is")
        if self.old["metric"] != "average":
            return (
                [*dict.fromkeys(self.iterates)]
                if self.old["metric"] == "best"
                else self.iterates[-1:]
            )
        self.define(
            "mean", {p: Fraction(self.iterates.count(p), len(self.iterates)) for p in self.iterates}
        )
        at: dict[str, Counter[str]] = {}
        for name, variable in self.variables.items():
            at[name] = Counter() if "sum" in variable else Counter({name: 1})
            for part, weight in variable.get("sum", {}).items():
                at[name].update({key: Fraction(weight) * v for key, v in at[part].items()})  # type: ignore[misc]
        return [next(name for name in at if at[name] == at["mean"])]

    def inside(self, members: Any) -> set[str]:
        found = set(members)
        for name, variable in self.variables.items():
            weights = {p: Fraction(w) for p, w in variable.get("sum", {}).items()}
            if sum(weights.values()) == 1 and all(
                w >= 0 and p in found for p, w in weights.items()
            ):
                found.add(name)
        return found

    def start(self, parts: Parts) -> None:
        self.assumptions["start"] = {"terms": [_square(parts), _term(-(self.R**2))]}

    def lipschitz(self, sets: bool) -> tuple[list[str], list[Any]]:
        program = self.old["method"]["program"]
        calls = {statement.get("call") for statement in program}
        B = Fraction(1) if sets else self.number(self.old["class"]["B"])
        self.root = polyak = sets or bool(calls & {"polyak_direction", "gap_subgradient"})
        rows = _conditions("Lipschitz", {"B": B}, False)
        if polyak:
            level = _term(1 / B**2, {"fj": 1, "fi": -1}, {"fj": 1})
            rows = {"convexity": [level, _term(1, {"gj": 1}, DX)]}
            rows["norm"] = [_square({"gi": 1}), _square({"fi": 1}, -1 / B**2)]
        f = self.function(
            "f", "farthest" if sets else "polyak" if polyak else "minimised", {"B": B}, rows
        )
        f["x*"] = "0", "0" if polyak else self.unknown("f(x*)", "number")
        X = self.region("X", "projection", "x1")
        divided = dict[str, None]()

        def slope(p: str) -> str:
            if p not in f:
                value = self.unknown(f"{'gap' if polyak else 'f'}({p})", "number")
                f[p] = self.unknown(f"{'w' if polyak else 'g'}({p})"), value
            return str(f[p][0])

        def answer(name: str, statement: dict[str, Any]) -> None:
            call = statement["call"]
            p = statement["at"]
            if call == "project":
                self.project(X, name, p, "n")
                return
            factors: Parts = {"subgradient": 1, "direction": 1 / B}
            factors = {"polyak_direction": 1, "gap_subgradient": B**2} if polyak else factors
            factor = factors[call]
            if call.endswith("direction"):
                divided[p] = None
            if factor == 1 and p not in f and name[1:] == f"({p})":
                self.names.discard(name)
            if name != slope(p):
                self.define(name, {slope(p): factor})

        measured = self.execute(answer)
        for p in measured:
            slope(p)
        at = [*f][1:] if sets else [*divided]
        if at:
            constant = {"terms": rows["norm"], "equation": True, "at": at}
            self.functions[0]["conditions"]["constant norm"] = constant
        self.assumes = [ASSUMES["norms"]] if at and not sets else []
        if len(X) > 2 and not polyak and not self.inside(X).issuperset(f):
            f["x*"] = (self.unknown("g(x*)"), f["x*"][1])
            self.functions[0]["kind"] = "function"
            X["x*"] = self.define("n(x*)", {f["x*"][0]: -1}), "0"
        self.renamed = {"norm at x*": "norm: x*"} | {
            f"minimiser: {p}": f"convexity: x*, {p}" for p in f
        }
        self.renamed |= {f"optimal: {p}": f"convexity: {p}, x*" for p in f}
        self.renamed |= {f"normal at x*: {p}": f"projection: {p}, x*" for p in X}
        self.functions = self.functions[: 1 + (len(X) > 2)]
        self.start(_less("x1"))
        gaps = [_less(f[p][1], f["x*"][1]) for p in measured]
        return measured, [[_square(gap) if polyak else _term(1, gap)] for gap in gaps]

    def two_sets(self) -> tuple[list[str], list[Any]]:
        regions = {1: self.region("C1", "set 1"), 2: self.region("C2", "set 2", "x1")}
        normals = {}
        self.root = True

        def answer(name: str, statement: dict[str, Any]) -> None:
            k = statement["set"]
            p = statement["at"]
            normals[k, p] = self.project(regions[k], name, p, f"r{k}")

        measured = self.execute(answer)
        for p in measured:
            if (1, p) not in normals and p not in self.inside(regions[1]):
                answer(f"P1({p})", {"set": 1, "at": p})
        self.start(_less("x1"))
        return measured, [[_square({normals.get((1, p), "0"): 1})] for p in measured]

    def summands(self) -> tuple[list[str], list[Any]]:
        terms = self.old["class"]["terms"]
        tags = [str(t) * (len(terms) > 1) for t in range(len(terms))]
        self.kinds = [KINDS[term["name"]] for term in terms]
        self.tags = tags
        tilts = [self.unknown(f"g{tag}(x*)") for tag in tags[:-1]]
        tilts.append(self.define(f"g{tags[-1]}(x*)", dict.fromkeys(tilts, -1)) if tilts else "0")
        for t, (term, kind, tag) in enumerate(zip(terms, self.kinds, tags, strict=True)):
            c = {key: self.number(text) for key, text in term.items() if key != "name"}
            rows = _conditions(term["name"], c, len(terms) == 1)
            self.function(f"F{tag}", kind, c, {f"{k} {tag}".rstrip(): v for k, v in rows.items()})
            self.sample(t, "x*", "x*" if kind == "map" else tilts[t])
            if kind == "set":
                self.assumes = [ASSUMES["set"]]
                self.sample(t, "x1", "0")
        measured = self.execute(self.call)
        start = self.old["class"]["start"]
        metric = self.old["metric"]
        xs = self.iterates
        if start == "gap" or isinstance(start, list):
            terms = [*self.gap("x1"), _term(-self.R)] if start == "gap" else self.form(start)
            self.assumptions["start"] = {"terms": terms}
        else:
            self.start(self.norm(start, "x1", xs[1:2]))
        if isinstance(metric, list) or metric in ("last", "best", "average"):
            return [], [
                *(map(self.form, metric) if isinstance(metric, list) else map(self.gap, measured))
            ]
        self.root = True
        return [], [[_square(self.norm(metric, xs[-1], xs[-2:-1]))]]

    def sample(self, t: int, p: str, g: str | None = None) -> tuple[str, str]:
        samples = self.functions[t]["samples"]
        tag = self.tags[t]
        if p not in samples:
            g = g or self.unknown(f"g{tag}({p})", base=samples["x*"][0])
            valued = self.kinds[t] == "function"
            samples[p] = g, self.unknown(f"f{tag}({p})", "number") if valued else "0"
        return samples[p]  # type: ignore[no-any-return]

    def chosen(self, t: int | None) -> list[int]:
        return list(range(len(self.kinds))) if t is None else [t]

    def gradient(self, p: str, t: int | None = None) -> Parts:
        if any(self.kinds[k] == "set" for k in self.chosen(t)):
            raise self.fault("a set has no gradient")
        return {self.sample(k, p)[0]: 1 for k in self.chosen(t)}

    def gap(self, p: str, t: int | None = None, weight: Fraction | int = 1) -> list[Any]:
        valued = [k for k in self.chosen(t) if self.kinds[k] == "function" and p != "x*"]
        return [_term(weight, _less(self.sample(k, p)[1], self.sample(k, "x*")[1])) for k in valued]

    def norm(self, name: str, p: str, neighbour: list[str]) -> Parts:
        if name == "residual":
            return _less(p, self.sample(0, p)[0] if self.kinds == ["map"] else neighbour[0])
        return self.gradient(p) if name == "gradient" else {"distance": _less(p)}[name]

    def form(self, terms: list[Any]) -> list[Any]:
        found = []
        for term in terms:
            weight = self.number(term["times"])
            if "value" in term:
                found += self.gap(term["value"], term["term"], weight)
            else:
                sides = (_less(p) if self.shift[p] else {p: 1} for p in term.get("dot", ()))
                found.append(_term(weight, *sides))  # type: ignore[arg-type]
        return found

    def rule(self, kind: str, terms: list[Any], equation: bool = False) -> None:
        self.counts[kind] += 1
        self.assumptions[f"{kind} {self.counts[kind]}"] = {"terms": terms, "equation": equation}

    def call(self, name: str, statement: dict[str, Any]) -> None:
        call = statement["call"]
        p = statement["at"]
        t: Any = statement.get("term")
        if call == "gradient":
            self.names -= {name} if re.fullmatch(rf"g\d?\({re.escape(p)}\)", name) else set()
            if name not in (g := self.gradient(p, t)):
                self.define(name, g)
        elif call == "prox":
            g_name = self.unknown(f"g{self.tags[t]}({name})", base=self.sample(t, "x*")[0])
            self.sample(
                t, self.define(name, {p: 1, g_name: -self.number(statement["step"])}), g_name
            )
        elif call == "linear_minimizer":
            normal = self.define(f"n({name})", {p: -1})
            self.sample(t, self.unknown(name, base="x*", own=True), normal)
        elif call == "line_search":
            g = self.gradient(self.unknown(name, base="x*", own=True), t)
            for side in (_less(name, p), *({d: 1} for d in statement["along"])):
                self.rule("line search", [_term(1, g, side)], equation=True)  # type: ignore[arg-type]
        else:
            g = self.gradient(p, t)
            noise = self.unknown(f"noise({p})")
            error = self.number(statement["error"])
            self.rule("relative error", [_square({noise: 1}), _square(g, -(error**2))])
            self.define(name, g | {noise: 1})


def _require_shape(old: dict[str, Any], require_keys: Callable[..., None]) -> None:
    needed = {"format": int, "kind": str, "bound": str, "class": dict, "metric": (str, list)}
    needed |= {"assumes": list, "method": dict, "multipliers": dict}
    require_keys(old, "the certificate", needed, {"label": str})
    options = {"B": str, "terms": list, "start": (str, list)}
    require_keys(old["class"], "the class", {"name": str, "R": str}, options)
    require_keys(old["method"], "the method", {"iterates": list, "program": list})
    for statement in old["method"]["program"]:
        if "sum" in statement:
            require_keys(statement, "a sum", {"name": str, "sum": dict})
        else:
            options = {"term": int, "set": int, "step": str, "error": str, "along": list}
            require_keys(statement, "a call", {"name": str, "call": str, "at": str}, options)


def upgrade(
    old: dict[str, Any],
    number: Callable[[object], Fraction],
    require_keys: Callable[..., None],
    fault: type[Exception],
) -> dict[str, Any]:
    """The two functions are the checker's. `fault` is raised for a file that proves nothing."""
    _require_shape(old, require_keys)
    run = _Upgrade(old, number, fault)
    measured, goals = {
        "lipschitz": lambda: run.lipschitz(False),
        "feasibility": lambda: run.lipschitz(True),
        "two-sets": run.two_sets,
        "sum": run.summands,
    }[old["class"]["name"]]()
    if old["assumes"] != run.assumes:
        raise fault("the assumptions are misstated")
    renamed = run.renamed | {f"best: {p}": f"best {k}" for k, p in enumerate(measured, 1)}
    for function in run.functions:
        function["samples"] = [[x, *answer] for x, answer in function["samples"].items()]
    return {
        "format": 2,
        "kind": "certificate",
        "bound": old["bound"],
        "variables": [{"name": name} | variable for name, variable in run.variables.items()],
        "functions": run.functions,
        "assumptions": run.assumptions,
        "metric": {"least": goals, "root": run.root},
        "multipliers": {renamed.get(key, key): text for key, text in old["multipliers"].items()},
    }
