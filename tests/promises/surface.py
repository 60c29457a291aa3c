"""The public surface of the importable survlaws as JSON data, and what breaks between two.

`record.py` records a whole release. To write its surface alone, with that release's Python:

    python tests/promises/surface.py tests/data/releases/COMMIT/surface.json
"""

import argparse
import inspect
import itertools
import json
import subprocess
import sys
import tempfile
import tomllib
import warnings
from pathlib import Path

from sklearn.base import BaseEstimator
from sklearn.dummy import DummyClassifier

import survlaws
from survlaws import estimators, reserves, validation
from survlaws._cli.parser import build_parser

WINDOW = ("2019-01-01", "2023-12-31")
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (survlaws, estimators, reserves, validation)
    for name in package.__all__
}
WRITERS = ("demo", "study", "backtest", "reserve")
# Counts of values for which argparse's second takes all that its first took.
WIDER = {(1, "?"), ("+", "*")}


def describe(folder):
    """The whole surface. The commands that write files are run, in `folder`."""
    return {
        "names": describe_names(),
        **describe_objects(),
        "commands": describe_commands(build_parser()),
        "outputs": {name: describe_output(name, run_command, folder / name) for name in WRITERS},
    }


def describe_names():
    return {name: _describe_name(item) for name, item in PUBLIC.items()}


def _describe_name(item):
    if not inspect.isclass(item):
        return {"parameters": parameters(item)} if callable(item) else {}
    if issubclass(item, Exception):
        return {"caught_as": [base.__name__ for base in item.__mro__[1:-2]]}
    return {"parameters": parameters(item), **members(item)}


def parameters(function):
    """As Python writes them, such as ``["table", "rate=0.02", "*", "lang='en'"]``."""
    found = list(inspect.signature(function).parameters.values())
    texts = [str(item.replace(annotation=item.empty)) for item in found]
    kinds = [item.kind.name for item in found]
    if "KEYWORD_ONLY" in kinds and "VAR_POSITIONAL" not in kinds:
        texts.insert(kinds.index("KEYWORD_ONLY"), "*")
    if "POSITIONAL_ONLY" in kinds:
        texts.insert(kinds.count("POSITIONAL_ONLY"), "/")
    return [text for text in texts if text != "self"]


def members(kind, fields=()):
    """The public attributes and methods that survlaws defines. A field may become a property."""
    attributes, methods = set(fields), {}
    for name in sorted({name for base in kind.__mro__ if _is_ours(base) for name in vars(base)}):
        member = getattr(kind, name)
        if not callable(member):
            attributes.add(name)
        elif _is_ours(member) and not name.startswith("_"):  # scikit-learn plants some of its own
            methods[name] = {"parameters": parameters(member)}
    return {"attributes": sorted(n for n in attributes if n[0] != "_"), "methods": methods}


def _is_ours(item):
    return getattr(item, "__module__", "").partition(".")[0] == "survlaws"


def describe_objects():
    """What only running tells: the classes of results, and the attributes that a fit leaves."""
    laws = survlaws.load_reference("bcac2010")
    claims = _simulated(4000)
    claims.loc[(claims["outcome"] == "recovery") & (claims.index % 10 == 0), "outcome"] = "death"
    builder = survlaws.SpellBuilder(WINDOW)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", survlaws.SurvlawsWarning)
        spells = builder.fit_transform(claims)
        returned = _results(laws, claims, builder, spells)
        fitted = [builder, *(model.fit(spells) for model in _estimators())]
    note = returned["notes[0]"]
    results = {
        type(item).__name__: members(type(item), getattr(item, "__dict__", ()))
        for item in returned.values()
    }
    fields = {getattr(note, name): name for name in ("code", "message", "message_fr")}
    results[type(note).__name__]["unpacks_as"] = ", ".join(fields.get(part, "?") for part in note)
    return {
        "returns": {name: type(item).__name__ for name, item in returned.items()},
        "results": results,
        "fitted": {
            type(model).__name__: [
                name
                for name in dir(model)
                if name.endswith("_") and name[0] != "_" and hasattr(model, name)
            ]
            for model in fitted
        },
    }


def _simulated(count, **options):
    return survlaws.simulate_claims(
        survlaws.load_reference("bcac2010"),
        count,
        window=WINDOW,
        ages=(48, 52),
        covariates={"sex": {"F": 1.0, "M": 1.1}},
        seed=1,
        **options,
    )


def _estimators():
    needed = {
        "CoxHeterogeneity": {"covariates": ["sex"]},
        "ClassifierLaw": {"classifier": DummyClassifier()},
        "DeathLaw": {"age_bands": [(48, 50), (51, 52)]},
    }
    return [
        kind(**needed.get(kind.__name__, {}))
        for name, kind in PUBLIC.items()
        if name.startswith("survlaws.estimators.")
        and inspect.isclass(kind)
        and issubclass(kind, BaseEstimator)
    ]


def _results(laws, claims, builder, spells):
    """One result of each public function that returns a class of survlaws' own."""
    table, model = laws.incapacity, estimators.KaplanMeierLaw()
    calls = {
        estimators.smooth_counts: ([40, 20, 10, 5], [100] * 4, 2, 10),
        estimators.smooth_values: ([0, 3, 0], None, 1, 1),
        reserves.compare_bases: (claims, laws, laws, WINDOW[1], 0.02),
        reserves.value_claims: (claims, laws, WINDOW[1], 0.02),
        validation.backtest_exits: (spells, table),
        validation.backtest_years: (claims, laws, [2022]),
        validation.check_exposures: (spells,),
        validation.chi_square_test: (spells, table),
        validation.closed_claims_test: (claims, table, builder),
        validation.compare_tables: (table, table),
        validation.confidence_intervals: (model.fit(spells).table_,),
        validation.deviance_test: (spells, table),
        validation.entry_dependence: (spells,),
        validation.out_of_time_test: (claims, builder, model, "2023-01-01", table),
        validation.review_claims: (claims, builder),
        validation.runs_test: (spells, table),
        validation.signs_test: (spells, table),
    }
    found = {function.__name__: function(*arguments) for function, arguments in calls.items()}
    found["bootstrap"] = validation.bootstrap(model, spells, draws=50)
    found["compare_estimators"] = validation.compare_estimators({"crude": model}, spells)
    window = {"first_day": WINDOW[0], "last_day": WINDOW[1]}
    jobs = {
        survlaws.run_study: window | {"estimator": "kaplan-meier", "penalty": [10, 10]},
        survlaws.run_backtest: window,
        survlaws.run_valuation: {"date": WINDOW[1], "rate": 0.02},
        survlaws.run_runoff: window | {"rate": 0.02},
    }
    found |= {run.__name__: run(claims, **settings) for run, settings in jobs.items()}
    rising = survlaws.ContinuanceTable(table.survivors.iloc[:1, :3] * [1, 1, 10])
    return found | {"notes[0]": rising.notes[0]}


def describe_commands(parser, name="survlaws"):
    """Each command by its full name. argparse has no public way to list its options."""
    own = {"positionals": [], "options": {}}
    found = {name: own}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, child in action.choices.items():
                found |= describe_commands(child, f"{name} {word}")
        elif action.option_strings:
            own["options"] |= {flag: _argument(action) for flag in action.option_strings}
        else:
            own["positionals"].append({"name": action.metavar or action.dest, **_argument(action)})
    own["exclusive"] = [
        {
            "flags": [flag for action in group._group_actions for flag in action.option_strings],
            "required": group.required,
        }
        for group in parser._mutually_exclusive_groups
    ]
    return found


def _argument(action):
    facts = {"nargs": 1 if action.nargs is None else action.nargs}
    if action.required and (action.option_strings or action.nargs != "*"):
        facts["required"] = True
    if action.choices is not None:
        facts["choices"] = list(action.choices)
    if action.default not in (argparse.SUPPRESS, None) and action.nargs != 0:
        facts["default"] = action.default
    return facts


def run_command(*arguments):
    """Like the tests' `cli` fixture, in another process."""
    done = subprocess.run(
        [sys.executable, "-m", "survlaws", *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    return done.returncode, done.stderr + done.stdout


def succeed(run, *arguments):
    status, printed = run(*arguments)
    if status:
        raise RuntimeError(f"survlaws {arguments[0]} ended with status {status}: {printed}")


def describe_output(command, run, folder):
    """The files that a command writes, the keys of its summary, and the settings it defaults to."""
    folder.mkdir()
    sick, invalid, out = folder / "sick.csv", folder / "invalid.csv", folder / "out"
    _simulated(3000).to_csv(sick, index=False, encoding="utf-8")
    _simulated(1000, state="invalidity").to_csv(invalid, index=False, encoding="utf-8")
    claims = [sick, "--invalidity", invalid, "--by", "sex"]
    study = [*claims, "--from", WINDOW[0], "--to", WINDOW[1]]
    reserve = [*claims, "--date", WINDOW[1], "--rate", "2%", "--compare", "bcac2010"]
    arguments = {"demo": [], "study": study, "backtest": study, "reserve": reserve}[command]
    succeed(run, command, *arguments, "--out", out)
    found = {
        "files": sorted(path.name for path in out.iterdir()),
        "summary": summary_keys(read_json(out / "summary.json")),
    }
    if command in ("study", "backtest"):  # their defaults are not in the parser
        settings = tomllib.loads((out / "settings.toml").read_text(encoding="utf-8"))
        varying = ("format", "survlaws", "file", "invalidity", "checksums")
        found["settings"] = {k: repr(v) for k, v in settings.items() if k not in varying}
    return found


def summary_keys(summary):
    """Nested keys as ``laws.incapacity.observed``, but for those that depend on the claims."""
    keys = set(summary)
    for law, figures in summary["laws"].items() if isinstance(summary["laws"], dict) else ():
        keys |= {f"laws.{law}.{key}" for key in figures}
    for item in summary["warnings"] + summary["notes"]:
        keys |= {f"(warnings or notes).{key}" for key in item}
    return sorted(keys)


def breaks(old, new, where=""):
    """A sentence for each thing that a program written against `old` would miss in `new`."""
    if isinstance(old, list):
        return [f"{where}: {item} is gone" for item in old if item not in new]
    if not isinstance(old, dict):
        return [] if old == new else [f"{where}: was {old}, is now {new}"]
    if "positionals" in old:
        return [f"{where}: {text}" for text in _command_breaks(old, new)]
    found = []
    for key, value in old.items():
        if key not in new:
            found.append(f"{where}: {key} is gone".removeprefix(": "))
        elif key == "parameters":
            found += [f"{where}: {text}" for text in _parameter_breaks(value, new[key])]
        else:
            found += breaks(value, new[key], f"{where} > {key}".removeprefix(" > "))
    return found


def _parsed(texts):
    """For each name: its position (None if it has none), whether it can be named, its default."""
    found, is_positional = {}, True
    for index, text in enumerate(texts):
        name, _, default = text.partition("=")
        if name not in ("*", "/"):
            position = len(found) + 1 if is_positional and not name.startswith("**") else None
            found[name] = position, "/" not in texts[index:], default
        is_positional &= not name.startswith("*")
    return found


def _parameter_breaks(old, new):
    old, new = _parsed(old), _parsed(new)
    for name, (position, is_named, default) in old.items():
        if name not in new:
            yield f"parameter {name} is gone"
            continue
        now_position, now_named, now_default = new[name]
        if position and position != now_position:
            yield f"parameter {name} moved from position {position} to {now_position or 'keyword'}"
        if is_named and not now_named:
            yield f"parameter {name} can no longer be given by name"
        if default and default != now_default:
            yield f"parameter {name} defaulted to {default}, now {now_default or 'required'}"
    for name, (_, _, default) in new.items():
        if name not in old and not default and not name.startswith("*"):
            yield f"new parameter {name} is required"


def _command_breaks(old, new):
    for flag in old["options"] | new["options"]:
        yield from _argument_breaks(flag, old["options"].get(flag), new["options"].get(flag))
    names = [item["name"] for item in new["positionals"]]
    for before, after in itertools.zip_longest(old["positionals"], new["positionals"]):
        if before and before["name"] in names and (after or {}).get("name") != before["name"]:
            yield f"{before['name']} moved to position {names.index(before['name']) + 1}"
        yield from _argument_breaks((before or after)["name"], before, after)
    groups = [set(group["flags"]) for group in old["exclusive"]]
    needed = [set(group["flags"]) for group in old["exclusive"] if group["required"]]
    needed += [{flag} for flag, facts in old["options"].items() if facts.get("required")]
    for group in new["exclusive"]:
        known = set(group["flags"]) & set(old["options"])
        if len(known) > 1 and not any(known <= flags for flags in groups):
            yield f"{', '.join(sorted(known))} now exclude each other"
        if group["required"] and not any(flags <= known for flags in needed):
            yield f"one of {', '.join(group['flags'])} is now required"


def _argument_breaks(name, old, new):
    if new is None:
        yield f"{name} is gone"
        return
    if new.get("required") and not (old or {}).get("required"):
        yield f"{name} is now required"
    if old is None:
        return
    # An option that took more values would swallow the FILE after it; a FILE itself may.
    wider = {*WIDER, *([] if name.startswith("-") else [(1, "+"), (1, "*"), ("?", "*")])}
    if old["nargs"] != new["nargs"] and (old["nargs"], new["nargs"]) not in wider:
        yield f"{name} took {old['nargs']} value(s), now {new['nargs']}"
    if "default" in old and old["default"] != new.get("default"):
        yield f"{name} defaulted to {old['default']}, now {new.get('default')}"
    if "choices" in new:
        lost = [item for item in old.get("choices", ["any value"]) if item not in new["choices"]]
        yield from (f"{name} no longer takes {item}" for item in lost)


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def write_json(data, path):
    path.write_text(_laid_out(data) + "\n", encoding="utf-8", newline="\n")


def _laid_out(data, indent=""):
    """JSON to review: a line for each list, and for each mapping that is short."""
    line = json.dumps(data, ensure_ascii=False, allow_nan=False)
    if not isinstance(data, dict) or len(line) <= 160:
        return line
    rows = [f"{indent} {json.dumps(k)}: {_laid_out(v, indent + ' ')}" for k, v in data.items()]
    return "{\n" + ",\n".join(rows) + f"\n{indent}}}"


def write_surface(path):
    with tempfile.TemporaryDirectory() as folder:
        found = describe(Path(folder))
    for name, item in PUBLIC.items():
        returned = inspect.isfunction(item) and inspect.signature(item).return_annotation
        if _is_ours(returned) and returned.__name__ not in found["results"]:
            sys.exit(f"Add a call of {name} to _results, so that its result is recorded.")
    write_json(found, path)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_surface(Path(sys.argv[1]))
