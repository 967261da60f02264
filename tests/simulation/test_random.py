"""Seeded random systems run with clean audits. FLEXPLUGIN_SEEDS=0-199,512 names other seeds."""

import os

import pytest
from random_studies import random_study

import flexplugin as fp

USUAL = "0,11,12,14,43"  # in 0, 11 and 14, a unit trips that has no ramp limit or no stop limit


def seeds(text):
    spans = ([int(end) for end in span.split("-")] for span in text.split(","))
    return [seed for span in spans for seed in range(span[0], span[-1] + 1)]


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.filterwarnings("ignore:.*(cover only part|N-1 security skips|MW installed)")
@pytest.mark.parametrize("seed", seeds(os.environ.get("FLEXPLUGIN_SEEDS", USUAL)))
def test_the_audit_is_clean(seed, tmp_path):
    findings = fp.simulate(random_study(seed), out=tmp_path, workers=1, report=False).audit()
    assert findings.empty, findings.to_string()
