"""Ordering, pricing, issuing and donation rules, and the read-only views they decide from."""

from perishsim.policies.age_table import AgeTable
from perishsim.policies.base import Donation, Issuing, Ordering, Pricing
from perishsim.policies.blood.collection import Clinic, CollectAll, Collection, CollectUpTo
from perishsim.policies.blood.rationing import InTurn, Neediest, Proportional, Rationing, Shortfall
from perishsim.policies.donation import DonateSurplus, DonationTable
from perishsim.policies.estimated_waste import EWA, BspLowEW
from perishsim.policies.forecast.forecast_policy import Forecast
from perishsim.policies.issuing import AgeThreshold, Fefo, Fifo, Lifo, Mixed, RandomUnit
from perishsim.policies.ordering import (
    RQ,
    SS,
    BaseStock,
    GradeThresholds,
    OrderTable,
    StandingOrder,
    WeightedThreshold,
)
from perishsim.policies.pricing import FixedPrices, LinearPrices, Markdown, PriceCurve, PriceTable
from perishsim.policies.views import Offer, Pickup, Shelf, ShopFacts, Units

__all__ = [
    "EWA",
    "RQ",
    "SS",
    "AgeTable",
    "AgeThreshold",
    "BaseStock",
    "BspLowEW",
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
    "Forecast",
    "GradeThresholds",
    "InTurn",
    "Issuing",
    "Lifo",
    "LinearPrices",
    "Markdown",
    "Mixed",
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
    "ShopFacts",
    "Shortfall",
    "StandingOrder",
    "Units",
    "WeightedThreshold",
]
