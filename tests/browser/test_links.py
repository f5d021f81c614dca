from tests.support import wait_until


def test_the_address_follows_the_settings_and_repeats_the_run(visit, address):
    first = visit(f"{address}?potential=a*x^2+0.1sin(x)&param=a=2&seed=5")
    first.see("fitted rate")
    first.type("Formula", "a x^2 + 0")
    first.click("Switch between light and dark")
    wait_until(lambda: first.see("Stop sampling") and "a%20x%5E2%20%2B%200" in first.page.url)
    assert "seed=5" in first.page.url
    first.see("the spectral gap is 4.00")
    first.click("Stop sampling")

    second = visit(first.page.url)
    second.see("the spectral gap is 4.00")
    assert second.page.url == first.page.url


def test_a_bad_link_warns_in_plain_text_and_keeps_the_rest(visit, address):
    visitor = visit(f"{address}?page=stationary&scheme=<img src=x>&h=nan&beta=2&</script>=1")
    warning = visitor.see("Parts of the link were left out").locator("..").inner_text()
    for words in ("scheme: '<img'", "h: 'nan' is not finite", "'</script>' is no setting"):
        assert words in warning
    visitor.see("β = 2")
