import pytest
import torch
from torch import nn

from imgts._core.devices import seeded
from imgts._core.training import SCHEDULES, Settings, train

X = torch.tensor([[-1.0], [1.0]]).repeat(8, 1)
Y = torch.tensor([0, 1]).repeat(8)


def fit(settings, make=lambda: nn.Linear(1, 2), inputs=X, **options):
    with seeded(0):
        network = make()
        history = train(
            network, inputs.__getitem__, Y, settings, device=torch.device("cpu"), **options
        )
    return network, history


def test_early_stopping_ends_with_the_best_epochs_weights():
    settings = Settings(50, learning_rate=0.1, schedule="constant", patience=3)
    network, history = fit(settings, validation=(X, 1 - Y))  # learning only makes this worse
    assert [row["epoch"] for row in history] == [1, 2, 3, 4]
    final = nn.functional.cross_entropy(network(X), 1 - Y).item()
    assert final == pytest.approx(history[0]["validation_loss"])
    assert final < history[-1]["validation_loss"]


def test_class_weights_set_the_probabilities_of_inseparable_classes():
    settings = Settings(150, learning_rate=0.1)
    network, _ = fit(settings, inputs=0 * X, class_weights=torch.tensor([3.0, 1.0]))
    assert network(torch.zeros(1)).softmax(0).tolist() == pytest.approx([0.75, 0.25], abs=0.01)


def test_the_step_schedule_halves_every_five_of_thirty_epochs():
    factors = [SCHEDULES["step"](epoch / 30) for epoch in range(30)]
    assert factors == [0.5 ** (epoch // 5) for epoch in range(30)]


def test_a_module_can_exempt_parameters_from_weight_decay():
    class Layer(nn.Linear):
        undecayed = ("weight",)

    def make(kind):
        layer = kind(1, 2)
        nn.init.ones_(layer.weight)
        return layer

    settings = Settings(5, learning_rate=0.1, weight_decay=1)
    # Zero input gives the weights no gradient, so only decay can move them.
    assert (fit(settings, lambda: make(Layer), 0 * X)[0].weight == 1).all()
    assert (fit(settings, lambda: make(nn.Linear), 0 * X)[0].weight < 0.9).all()


def test_clipping_bounds_the_update():
    def fitted(rate):
        settings = Settings(
            1, learning_rate=rate, optimizer="sgd", schedule="constant", max_grad_norm=0.01
        )
        return nn.utils.parameters_to_vector(fit(settings)[0].parameters())

    assert (fitted(1) - fitted(0)).norm().item() == pytest.approx(0.01, rel=1e-3)


def test_bfloat16_training_learns_and_keeps_float32_weights():
    network, history = fit(Settings(20, learning_rate=0.3, bfloat16=True))
    assert history[-1]["loss"] < 0.1
    assert history != fit(Settings(20, learning_rate=0.3))[1]
    assert network.weight.dtype == torch.float32


def test_a_loss_that_is_not_a_number_is_an_error():
    with pytest.raises(ValueError, match="loss became nan in epoch 1"):
        fit(Settings(3), inputs=X * torch.nan)


def test_so_is_a_last_update_that_ruins_the_weights():
    with pytest.raises(ValueError, match="weights became"):
        fit(Settings(1, learning_rate=1e30, optimizer="sgd"), inputs=X.abs() * 1e30)
