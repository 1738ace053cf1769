"""The words of a table of results."""

from ctaa_hil.results.formatting import title_for


def test_only_a_measure_of_each_aircraft_is_called_a_teams_mean():
    assert title_for("path m", is_team=True) == "team's mean path m"
    assert title_for("path m", is_team=False) == "path m"
    assert title_for("J_WEZ s", is_team=True) == "J_WEZ s"
