"""A case made ready to run: its own settings, and its products."""

from dataclasses import dataclass, replace
from itertools import chain, count
from typing import TYPE_CHECKING, Any

from flexplugin.errors import InputError, listed
from flexplugin.inputs.study.cases import PRESETS, unfolded
from flexplugin.inputs.study.settings import Settings
from flexplugin.inputs.timeline.day import DayInputs
from flexplugin.model.market.market import MarketProduct
from flexplugin.products.catalog import BUILT_IN
from flexplugin.products.ledger import ITEMS
from flexplugin.products.product import DISPATCH, STAGES, Product

if TYPE_CHECKING:
    from flexplugin.inputs.study.study import Study

_HAVE_KEYS = {
    "AncillaryServices": "ancillary={...}",
    "VirtualBids": "virtual_bids=[...]",
    "FlexibilityOptions": "base='fa'",
    "ImbalanceReserve": "base='reserve'",
    "SpinningReserve": "ancillary={'responsive': ...}",
}


@dataclass(frozen=True)
class CaseSpec:
    name: str
    base: str  # the preset
    keys: dict[str, Any]  # the market keys in which it differs from the study
    settings: Settings
    products: tuple[Product, ...]

    @classmethod
    def of(cls, study: "Study", name: str) -> "CaseSpec":
        keys = unfolded(study.settings.variants, name)
        base, _ = keys.pop("base"), keys.pop("products")
        settings = study.settings.with_keys(keys) if keys else study.settings
        for named in PRESETS[base].products:
            settings = BUILT_IN[named].case_settings(settings)
        built_in = [
            product
            for product in (kind(settings) for kind in BUILT_IN.values())
            if product.name in PRESETS[base].products
            or product.is_on(has_portfolios=bool(study.portfolios))
            if product.follows in (None, *PRESETS[base].products)
        ]
        own = _named_apart(name, [_checked(name, each) for each in study._products.get(name, ())])
        return cls(name, base, keys, settings, (*built_in, *own))

    @property
    def foresight(self) -> bool:
        return PRESETS[self.base].foresight

    @property
    def stochastic(self) -> bool:
        return PRESETS[self.base].stochastic

    @property
    def own_warm_up(self) -> bool:
        return bool(self.settings.in_force.own_warm_up)

    @property
    def needs_levels(self) -> bool:
        return self.stochastic or any(product._needs_levels for product in self.products)

    def without_own_products(self) -> "CaseSpec":
        """With only those that business as usual has too, given the same keys."""
        common = [
            product
            for product in self.products
            if type(product) is BUILT_IN.get(product.name)
            if product.follows is None and product.name not in PRESETS[self.base].products
        ]
        return replace(self, products=tuple(common))

    def models(
        self, stage: str, inputs: DayInputs, *, in_dispatch: bool | None = None
    ) -> list[MarketProduct]:
        """What its products add to a stage: all, or those that dispatch holds too, or does not."""
        return [
            model
            for product in self.products
            if stage in product._held_in and in_dispatch in (None, DISPATCH in product._held_in)
            for model in product._models(stage, inputs)
        ]


def _checked(case: str, product: Any) -> Product:
    kind = product.__name__ if isinstance(product, type) else type(product).__name__
    if isinstance(product, str):
        fault = (
            f"its product '{product}' is a Python object, which no file holds. Give the case as "
            f"fp.Case('{case}', products=[...]), or leave it out of the cases."
        )
    elif kind in _HAVE_KEYS:
        fault = f"{kind} is for a single market. In a case, set {_HAVE_KEYS[kind]} instead."
    elif isinstance(product, type):
        fault = f"the class {kind} is not a product. Give an instance: {kind}(...)."
    elif not isinstance(product, Product):
        fault = f"a {kind} is not a product. Subclass fp.Product."
    elif not {"define", "settle"} & {*product._own_hooks}:
        fault = f"{kind} has no method `define` or `settle`, so it would do nothing."
    elif not product._held_in or not {*product._held_in} <= {*STAGES}:
        fault = f"{kind}.stages must list some of {listed(STAGES)}; it is {product.stages!r}."
    else:
        return product
    raise InputError(f"Case '{case}': {fault}")


def _named_apart(case: str, products: list[Product]) -> list[Product]:
    """A product whose name is taken gets a number. A cash item that it states must be free."""
    taken, named = {*BUILT_IN, *ITEMS, "cost", "profit"}, []
    for product in products:
        numbered = (f"{product._label}_{number}" for number in count(2))
        label = next(name for name in chain([product._label], numbered) if name not in taken)
        named.append(product := product._labelled(label))
        if wrong := [i for i in product._cash_items if i in taken or not f"_{i}".isidentifier()]:
            raise InputError(
                f"Case '{case}': the cash item {listed(wrong)} is taken, or is not one word."
            )
        taken |= {label, *product._cash_items}
    return named
