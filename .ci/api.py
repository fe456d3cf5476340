"""Compares two rustdoc JSON files, and fails if the second lacks something that the first has.

It compares names, the number of parameters, trait impls, and what each auto trait asks of a type's
parameters. Types in signatures are left to the released tests, which the `api` step compiles.
"""

import json
import sys

AUTO_TRAITS = {"Send", "Sync", "Unpin", "UnwindSafe", "RefUnwindSafe"}


def last(path):
    return path["path"].split("::")[-1]


def requirements(impl):
    """The bounds under which an auto trait is implemented, such as `K: Send`."""
    for predicate in impl["generics"]["where_predicates"]:
        bound = predicate.get("bound_predicate", {"bounds": []})
        for one in filter(lambda one: "trait_bound" in one, bound["bounds"]):
            name = last(one["trait_bound"]["trait"])
            if name in AUTO_TRAITS:
                yield f"{bound['type'].get('generic', bound['type'])}: {name}"


def public_api(file):
    """Maps each line of the API to what it requires."""
    crate = json.load(open(file))
    lines = {}

    def visit(number, parent, name=None):
        item = crate["index"].get(str(number))
        if item is None:
            lines[f"{parent}::{name}"] = set()
            return
        [(kind, inner)] = item["inner"].items()
        if kind == "use":
            return visit(inner["id"], parent, inner["name"])
        if kind == "impl":
            if inner["trait"] is None:
                for member in inner["items"]:
                    visit(member, parent)
            elif not inner["is_negative"] and not inner["blanket_impl"]:
                trait = last(inner["trait"])
                if trait in AUTO_TRAITS or not inner["is_synthetic"]:
                    by_reference = "&" * ("borrowed_ref" in inner["for"])
                    asked = set(requirements(inner)) if trait in AUTO_TRAITS else set()
                    lines[f"impl {trait} for {by_reference}{parent}"] = asked
            return
        path = f"{parent}::{name or item['name']}"
        if kind == "function":
            path += f"({len(inner['sig']['inputs'])})"
            if inner["header"]["is_const"]:
                lines[f"const {path}"] = set()
        lines[path] = set()
        if isinstance(inner, dict):
            shape = inner.get("kind")
            shape = next(iter(shape.values())) if isinstance(shape, dict) else None
            fields = shape["fields"] if isinstance(shape, dict) else []
            members = [inner.get(key, []) for key in ["items", "variants", "impls"]]
            for member in sum(members, fields):
                visit(member, path)

    visit(crate["root"], "")
    return lines


old, new = map(public_api, sys.argv[1:])
faults = [f"gone: {line}" for line in old.keys() - new.keys()]
faults += [
    f"{line} now needs {sorted(new[line] - old[line])}"
    for line in old.keys() & new.keys()
    if new[line] - old[line]
]
print(*sorted(faults), f"{len(old)} released items and impls, {len(faults)} broken", sep="\n")
sys.exit(bool(faults))
