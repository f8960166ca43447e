"""Compare two sets of outcomes, and print the differences, the gravest first."""

import numbers

import numpy as np

GRAVE = ("Results that differ", "Newly refused, or failing in another way")
MILD = ("Notes that came or went", "Refused before, and accepted now", "Wording alone")
_MOST_LINES = 5


def report(commit, before, now):
    """Print the differences, and return whether any is grave."""
    sections = {title: [] for title in (*GRAVE, *MILD)}
    shared = [case for case in now if not before[case]["absent"]]
    for case in shared:
        if found := _difference(before[case], now[case]):
            sections[found[0]].append((case, found[1]))
    same = len(shared) - sum(map(len, sections.values()))
    print(f"# {commit} -> the checkout")
    print(f"{len(shared)} cases, {same} alike. {len(now) - len(shared)} more are not in {commit}.")
    for title, entries in sections.items():
        print(f"\n## {title}: {len(entries)}")
        if title in MILD:  # many cases share a message
            entries = {tuple(lines): (case, lines) for case, lines in entries}.values()
        for case, lines in entries:
            more = [f"and {len(lines) - _MOST_LINES} more"] * (len(lines) > _MOST_LINES)
            heading = [] if title == MILD[-1] else [case]
            print(*heading, *lines[:_MOST_LINES], *more, sep="\n    ")
    print()
    return any(sections[title] for title in GRAVE)


def _difference(old, new):
    """Return the section that a case belongs in, with its lines, or None if nothing differs."""
    said = [f"said {_brief(old['said'])} -> {_brief(new['said'])}"] * (old["said"] != new["said"])
    if old["failure"] != new["failure"]:
        title = GRAVE[1] if new["failure"] else MILD[1]
        return title, [f"{old['failure'] or 'worked'} -> {new['failure'] or 'works'}", *said]
    changes = [
        f"{key}: {change}"
        for key in old["facts"] | new["facts"]
        if (change := _change(old["facts"].get(key), new["facts"].get(key)))
    ]
    if changes:
        return GRAVE[0], [*said, *changes]
    if said:
        return MILD[2 if old["said"] and new["said"] else 0], said
    return None


def _change(old, new):
    """Say how two values differ by more than rounding, if they do."""
    if not all(isinstance(value, np.ndarray | numbers.Number) for value in (old, new)):
        alike = type(old) is type(new) and old == new
        return None if alike else f"{_brief(old)} -> {_brief(new)}"
    old, new = np.asarray(old), np.asarray(new)
    if old.shape != new.shape or (old.size > 16 and old.dtype != new.dtype):
        return f"{_brief(old)} -> {_brief(new)}"
    a, b = old.astype(float), new.astype(float)
    tolerance = 1e-5 if old.dtype == np.float32 else 1e-7
    differs = ~np.isclose(a, b, rtol=tolerance, atol=tolerance, equal_nan=True)
    if not differs.any():
        return None
    if old.size <= 16:
        return f"{_brief(old)} -> {_brief(new)}"
    largest = np.abs(a - b)[differs].max()
    if old.dtype.kind in "iu" and largest == 1 and differs.mean() < 0.02:  # ties in rounding
        return None
    return f"{differs.mean():.1%} of the {old.dtype} values differ, by up to {largest:.4g}"


def _brief(value):
    if isinstance(value, np.ndarray):
        small = value.size <= 16
        return (
            str(value.astype(float).round(5).tolist()) if small else f"{value.dtype}{value.shape}"
        )
    return repr(value)[:200]
