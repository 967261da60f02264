"""The products of a stored case, and one of its days as their hooks see it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import xarray as xr

from flexplugin.errors import InputError
from flexplugin.inputs.study.record import CaseRecord, ProductRecord
from flexplugin.inputs.study.settings import Settings
from flexplugin.products.built_in import BuiltIn
from flexplugin.products.catalog import BUILT_IN
from flexplugin.products.product import Product


class StoredDay:
    """One stored day of a case, as `Product.audit` and `Product.chart` are given it."""

    def __init__(self, read: Callable[[str], xr.Dataset]) -> None:
        self._read = read

    @cached_property
    def day_ahead(self) -> xr.Dataset:
        """The day-ahead market, as `Results.day_ahead` gives it."""
        return self._read("day_ahead")

    @cached_property
    def real_time(self) -> xr.Dataset:
        """The real-time dispatch, as `Results.real_time` gives it."""
        return self._read("real_time")

    @cached_property
    def settlement(self) -> xr.Dataset:
        """The settlement, as `Results.settlement` gives it."""
        return self._read("settlement")


def products_of(case: CaseRecord, settings: Settings, at_hand: Sequence[Product]) -> list[Product]:
    """Where the user's class is not at hand, a product with the default hooks stands in for it."""
    given = {product._label: product for product in at_hand}
    return [
        given.get(each.name, Product()._labelled(each.name))
        if each.digest
        else built_in(each)(settings)
        for each in case.products
    ]


def built_in(product: ProductRecord) -> type[BuiltIn]:
    if product.name not in BUILT_IN:
        raise InputError(f"This release has no product '{product.name}'. Upgrade flexplugin.")
    return BUILT_IN[product.name]
