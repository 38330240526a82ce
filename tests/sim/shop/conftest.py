import pytest

import perishsim as ps


@pytest.fixture(params=["simpy", "fast"])
def totals(request):
    """Metrics over a finite horizon, with rates turned back into totals."""

    def run(horizon, **tables):
        result = ps.simulate(
            ps.Scenario(**tables), horizon=horizon, warmup=0, replications=1, engine=request.param
        )
        ratios = ("stock", "backorders", "fill_rate", "waste_fraction", "age_at_sale")
        return {
            name: each.mean and round(each.mean * (1 if name.startswith(ratios) else horizon), 7)
            for name, each in result.metrics.items()
        }

    return run
