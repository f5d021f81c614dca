import pytest

from weakerror.app.cli.serve import read_site
from weakerror.engine import SpecError


def test_by_default_it_is_for_this_machine_alone():
    site = read_site()
    assert (site.address, site.shared) == ("localhost", ())
    assert site.origins == ("localhost:5006", "127.0.0.1:5006")


def test_on_the_network_it_allows_its_own_names_and_no_wildcard(monkeypatch):
    monkeypatch.delenv("container", raising=False)
    site = read_site(address="0.0.0.0", port="8000")
    assert site.shared
    assert set(site.origins) == {*site.shared, "localhost:8000", "127.0.0.1:8000"}
    assert not any("*" in origin for origin in site.origins)


def test_the_environment_sets_what_the_options_do_not(monkeypatch):
    origins = "https://Class.example.org/sde/, example.org:8080"
    for name, value in {"PORT": "81", "PREFIX": "sde/", "ORIGINS": origins}.items():
        monkeypatch.setenv(f"WEAKERROR_{name}", value)
    site = read_site(port="82")
    assert site.url("host") == "http://host/sde/app"
    assert site.origins[:3] == ("class.example.org", "example.org:8080", "localhost:82")


@pytest.mark.parametrize(
    ("name", "value"),
    [("PORT", "http"), ("PREFIX", "a?b"), ("ORIGINS", "a:b:c"), ("LESSONS", "no/such/folder")],
)
def test_a_bad_variable_is_named(monkeypatch, name, value):
    monkeypatch.setenv(f"WEAKERROR_{name}", value)
    with pytest.raises(SpecError, match=f"WEAKERROR_{name}"):
        read_site()
