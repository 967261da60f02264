"""Values as they travel to a worker and back."""

from flexplugin.simulation.running.parcels import Parcel, call


def test_a_class_that_cannot_be_imported_travels_whole():
    class Reserve:
        def need(self, load):
            return 0.05 * load

    answer = call(Parcel(lambda product: (product, product.need(200))), Parcel(Reserve()))
    product, need = answer.open()
    assert (type(product), need) == (Reserve, 10)
