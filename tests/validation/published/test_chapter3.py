from perishsim.validation.published import tables_of
from perishsim.validation.published.published_table import Verdict


def test_table_3_2_matches_for_one_price_and_is_beaten_by_a_little_elsewhere():
    table = tables_of("3")[1]
    for line in table.printed():
        row = table.recompute(line)
        profit = row.figures[0]
        assert row.verdict in (Verdict.MATCHES, Verdict.BETTER)
        if line["model"] == "single_price":
            assert abs(profit.difference) < 0.002
        else:
            assert 0 < profit.difference < 0.0012 * profit.published


def test_the_sample_of_table_3_1_is_beaten():
    table = tables_of("3")[0]
    assert {table.recompute(line).verdict for line in table.printed(sample=True)} == {Verdict.BETTER}
