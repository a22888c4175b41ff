"""The float32 products that go to oneDNN when they are large."""

import pytest
import torch
from numpy.testing import assert_allclose

from imgts._core.devices import seeded
from imgts._core.onednn import FastLinear, add_products


@pytest.mark.parametrize("rows", [1, 300])
def test_products_of_few_and_many_rows(rows):
    with seeded(0):
        offset, few, many = torch.randn(170), torch.randn(rows, 33), torch.randn(170, 33)
    expected = offset - 2 * few.double() @ many.double().T
    assert_allclose(add_products(offset, few, many, alpha=-2), expected, atol=1e-4)


@pytest.mark.parametrize("shape", [(2, 5), (300, 5), (30, 10, 5)])
def test_a_layer_trains_and_then_predicts_with_its_new_weights(shape):
    with seeded(0):
        layer, x = FastLinear(5, 7), torch.randn(shape)
    with torch.no_grad():
        before = layer(x)
    layer(x).sum().backward()
    torch.optim.SGD(layer.parameters(), 0.01).step()
    after = layer.requires_grad_(False)(x)
    assert_allclose(after, x @ layer.weight.T + layer.bias, atol=1e-4)
    assert (after - before).abs().max() > 0.01
