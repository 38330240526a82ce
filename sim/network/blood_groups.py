"""Blood groups, and who may receive whose blood."""

from __future__ import annotations

from typing import Literal

Matching = Literal["abo_rh", "rh", "none"]

#: Per cent of Canadians (London Health Sciences Centre).
CANADA = {"O+": 39.0, "O-": 7.0, "A+": 36.0, "A-": 6.0, "B+": 7.6, "B-": 1.4, "AB+": 2.5, "AB-": 0.5}
GROUPS = tuple(CANADA)

#: For each type of patient, every other type that is safe, best first (Moshtagh 2023, Tables 5.2 to 5.5).
SUBSTITUTES: dict[str, tuple[str, ...]] = {
    "O-": (),
    "O+": ("O-",),
    "A-": ("O-",),
    "A+": ("A-", "O+", "O-"),
    "B-": ("O-",),
    "B+": ("B-", "O+", "O-"),
    "AB-": ("A-", "B-", "O-"),
    "AB+": ("AB-", "A+", "B+", "A-", "B-", "O+", "O-"),
    "Rh-": (),
    "Rh+": ("Rh-",),
    "": (),
}


def blood_type(group: str, matching: Matching) -> str:
    """The part of a blood group that matters for a component: "A+", "Rh+", or nothing at all."""
    return {"abo_rh": group, "rh": f"Rh{group[-1]}", "none": ""}[matching]
