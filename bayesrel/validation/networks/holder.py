"""A model's hold on the user's network, which is code and so is never saved."""

import sys
from collections.abc import Mapping
from typing import Any

from bayesrel.core.errors import BayesrelError, DataError
from bayesrel.validation.networks.function_network import FunctionNetwork
from bayesrel.validation.networks.network import Network
from bayesrel.validation.networks.pymc_network import PyMCNetwork


class HoldsNetwork:
    """A loaded model has only the network's description."""

    _kept_network: Network | None = None
    _network_text: str

    def _hold(self, network: Any, inputs: Mapping[str, Any] | None, response: str) -> Network:
        if isinstance(network, Network):
            self._kept_network = network
        elif "pymc" in sys.modules and isinstance(network, sys.modules["pymc"].Model):
            if inputs is not None:
                raise DataError("A PyMC model has its own inputs. Leave inputs out.")
            self._kept_network = PyMCNetwork(network)
        elif callable(network):
            self._kept_network = FunctionNetwork(network, inputs, response)
        else:
            raise DataError(f"The network must be a function or a pm.Model; got a {type(network).__name__}.")
        self._network_text = self._kept_network.description
        return self._kept_network

    @property
    def _network(self) -> Network:
        if self._kept_network is None:
            raise BayesrelError(
                "This needs the network, which is code and is never saved with a fit. Make the "
                f"{type(self).__name__} again from your function or PyMC model; the same seed gives the "
                "same fit."
            )
        return self._kept_network
