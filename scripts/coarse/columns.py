"""Random layered columns, and the histories to which ever finer meshes of them converge."""

from dataclasses import dataclass

import numpy as np

import poroelastic

_LOAD, _WIDTH = 1e3, 0.1
_TALBOT = 24


@dataclass(frozen=True)
class Column:
    """Arrays run over the layers, from the top down. Poisson's ratio is 0."""

    thickness: np.ndarray
    modulus: np.ndarray
    alpha: np.ndarray
    storage: np.ndarray
    mobility: np.ndarray
    cells: np.ndarray
    #: Whether the top is pressed on and drained, or else has its pressure raised.
    pressed: bool
    #: Of a sine; 0 for a load that strikes and stays.
    frequency: float
    drained_base: bool
    end: float
    cell: str
    method: str

    @classmethod
    def draw(cls, seed: int) -> "Column":
        random = np.random.default_rng(seed)
        layers = random.integers(2, 5)

        def decades(low, high, size=layers):
            return 10 ** random.uniform(low, high, size)

        thickness, modulus, alpha = decades(0, 1.3), decades(6.5, 9), random.uniform(0.5, 1, layers)
        storage, mobility = decades(-10.5, -8), decades(-15, -9)
        crossing = thickness**2 * (storage + alpha**2 / modulus) / mobility
        time = random.choice(crossing) * decades(-3, 1, None)
        periodic = random.random() < 0.5
        return cls(
            *(thickness, modulus, alpha, storage, mobility),
            cells=np.ceil(decades(0.2, 1.8, None) * decades(-0.3, 0.3)).astype(int),
            pressed=random.random() < 0.6,
            frequency=periodic * 2 * np.pi / time,
            drained_base=random.random() < 0.3,
            end=time * (2 if periodic else 1),
            cell=str(random.choice(["triangle", "quadrilateral"])),
            method=str(random.choice(["plain", "monotone", "three-field"], p=[0.4, 0.4, 0.2])),
        )

    def case(self) -> poroelastic.Case:
        borders = -np.append(0, np.cumsum(self.thickness))
        layers = list(zip(borders[:-1], borders[1:], self.cells, strict=True))
        ticks = np.unique(np.concatenate([np.linspace(a, b, n + 1) for a, b, n in layers]))

        def by_layer(values):
            return {f"layer{k}": float(value) for k, value in enumerate(values)}

        load = f"{_LOAD}*sin({self.frequency}*t)" if self.frequency else f"{_LOAD}"
        top = {"normal_traction": f"-{load}", "pressure": 0} if self.pressed else {"pressure": load}
        methods = {"monotone": {"monotone": True}, "three-field": {"formulation": "three-field"}}
        fluid = {"biot_coefficient": self.alpha, "storage": self.storage, "mobility": self.mobility}
        data = {
            "mesh": {
                "shape": "rectangle",
                "ticks": [[0, _WIDTH], ticks.tolist()],
                "cell": self.cell,
            },
            "regions": {f"layer{k}": f"{b} < y < {a}" for k, (a, b, _) in enumerate(layers)},
            "model": {"initial_state": "undrained"} | methods.get(self.method, {}),
            "solid": {"youngs_modulus": by_layer(self.modulus), "poisson_ratio": 0},
            "fluid": [{key: by_layer(values) for key, values in fluid.items()}],
            "boundary": [
                {"on": ["xmin", "xmax", "ymin"], "normal_displacement": 0},
                {"on": "ymax"} | top,
                *[{"on": "ymin", "pressure": 0}] * self.drained_base,
            ],
            "time": {"end": float(self.end), "accuracy": 3e-3},
            "solver": {"preset": "direct"},
            "output": {"every": 0},
            "probes": {"top": {"on": "ymax"}},
        }
        return poroelastic.make_case(data)

    def exact(self, times: np.ndarray) -> np.ndarray:
        """`top.drained` and `top.uy`, by inverting their Laplace transforms along Talbot's path."""
        angle = np.arange(1, _TALBOT) * np.pi / _TALBOT
        cotangent = 1 / np.tan(angle)
        path = 0.4 * _TALBOT * np.append(1, angle * (cotangent + 1j))
        slope = np.append(0.5, 1 + 1j * (angle * (1 + cotangent**2) - cotangent))
        s, w, lasting = path / times[:, None], self.frequency, 0.0
        transform = self._response(s) / s
        if w:  # The path must not meet the sine's poles, so their part is taken out.
            periodic = self._response(np.array([[1j * w]]))
            transform = (transform * s * w - periodic.real * w - periodic.imag * s) / (s**2 + w**2)
            lasting = (periodic[..., 0] * np.exp(1j * w * times)).imag
        return _LOAD * (0.4 / times * (transform @ (slope * np.exp(path))).real + lasting)

    def _response(self, s: np.ndarray) -> np.ndarray:
        """In a layer p = undrained + a exp(-q z) + b exp(-q (thickness - z)), at the depth z."""
        capacity, n = self.storage + self.alpha**2 / self.modulus, len(self.alpha)
        undrained = self.pressed * self.alpha / (self.modulus * capacity)
        q = np.sqrt(s[..., None] * capacity / self.mobility)
        e, flow = np.exp(-q * self.thickness), self.mobility * q
        matrix, given = np.zeros((*s.shape, 2 * n, 2 * n), complex), np.zeros(2 * n)
        matrix[..., 0, 0], matrix[..., 0, 1] = 1, e[..., 0]
        given[0] = (not self.pressed) - undrained[0]
        for k in range(n - 1):
            one, ratio = np.ones(s.shape), flow[..., k + 1] / flow[..., k]
            above, below = e[..., k], e[..., k + 1]
            rows = [above, one, -one, -below], [-above, one, ratio, -ratio * below]
            matrix[..., 2 * k + 1 : 2 * k + 3, 2 * k : 2 * k + 4] = np.moveaxis(
                rows, (0, 1), (2, 3)
            )
            given[2 * k + 1] = undrained[k + 1] - undrained[k]
        matrix[..., -1, -2], matrix[..., -1, -1] = e[..., -1], 1 if self.drained_base else -1
        given[-1] = -undrained[-1] * self.drained_base
        solution = np.linalg.solve(matrix, given)
        a, b = solution[..., ::2], solution[..., 1::2]
        drained = _WIDTH * (flow * (b * e - a))[..., 0] / s
        integrals = undrained * self.thickness - (a + b) * np.expm1(-q * self.thickness) / q
        heave = (self.alpha * integrals - self.pressed * self.thickness) / self.modulus
        return np.array([drained, heave.sum(axis=-1)])
