"""Ordering, pricing, issuing and donation rules, and the read-only views they decide from."""

from perishsim.policies.base import Donation, Issuing, Ordering, Pricing
from perishsim.policies.blood.collection import Clinic, CollectAll, Collection, CollectUpTo
from perishsim.policies.blood.rationing import InTurn, Neediest, Proportional, Rationing, Shortfall
from perishsim.policies.donation import DonateSurplus, DonationTable
from perishsim.policies.issuing import AgeThreshold, Fefo, Fifo, Lifo, RandomUnit
from perishsim.policies.ordering import RQ, SS, BaseStock, GradeThresholds, OrderTable, WeightedThreshold
from perishsim.policies.pricing import FixedPrices, LinearPrices, Markdown, PriceCurve, PriceTable
from perishsim.policies.views import Offer, Pickup, Shelf, Units

__all__ = [
    "RQ",
    "SS",
    "AgeThreshold",
    "BaseStock",
    "Clinic",
    "CollectAll",
    "CollectUpTo",
    "Collection",
    "DonateSurplus",
    "Donation",
    "DonationTable",
    "Fefo",
    "Fifo",
    "FixedPrices",
    "GradeThresholds",
    "InTurn",
    "Issuing",
    "Lifo",
    "LinearPrices",
    "Markdown",
    "Neediest",
    "Offer",
    "OrderTable",
    "Ordering",
    "Pickup",
    "PriceCurve",
    "PriceTable",
    "Pricing",
    "Proportional",
    "RandomUnit",
    "Rationing",
    "Shelf",
    "Shortfall",
    "Units",
    "WeightedThreshold",
]
