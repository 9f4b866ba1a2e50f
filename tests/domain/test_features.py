"""Every column belongs to a feature, and what does not support a feature declines it by name."""

import pytest

from domain.model import features
from domain.model.errors import InputError
from domain.model.features import FEATURE_OF, Feature, features_of, require_support, supports
from tests.domain.small import network

PAUSE = [{"facility": "mixer", "start": 1, "end": 2, "pauses": True}]


def test_every_column_and_setting_is_classified():
    assert features.unclassified_columns() == []


def test_every_feature_has_a_column():
    assert set(FEATURE_OF.values()) == {None, *Feature}


@pytest.mark.parametrize(
    ("amendments", "used"),
    [
        ({"demand": {}, "product": {"holding_cost": 1}}, set()),
        ({"downtimes": PAUSE}, {Feature.DOWNTIMES, Feature.PAUSES}),
        ({"demand": {"promised": 0}}, {Feature.PROMISES}),
        ({"demand": {"early_cost": 1}}, {Feature.EARLY_COSTS}),
        ({"demand": {"early_cost": 1}, "settings": {"weight_early": 0}}, set()),
        ({"routing": {"start_days": "Mon|Tue|Wed|Thu|Fri|Sat|Sun"}}, set()),
        ({"settings": {"service_first": True}}, {Feature.SERVICE_FIRST}),
    ],
)
def test_a_network_states_its_features(amendments, used):
    assert features_of(network(**amendments)) == used


def test_a_refusal_names_the_feature_and_its_place():
    with pytest.raises(InputError) as refusal:
        require_support(network(downtimes=PAUSE), {Feature.DOWNTIMES}, "the method")
    assert str(refusal.value) == (
        "downtimes, column pauses: the method does not support downtimes that pause work: 'mixer'"
    )


def test_a_column_that_nobody_has_classified_is_supported_by_nothing(monkeypatch):
    monkeypatch.delitem(FEATURE_OF, ("downtimes", "pauses"))
    assert supports(set(Feature), network())
    assert not supports(set(Feature), network(downtimes=PAUSE))
