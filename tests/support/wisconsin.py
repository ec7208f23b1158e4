"""The Wisconsin soundings (Minsley et al. 2021) and Workbench's models, read with pandas alone."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from aemcore import read_system
from tests.support.surveys import soundings_of


def load(field_data):
    folder = field_data / "wisconsin"
    table = pd.read_csv(folder / "data.csv", na_values=["-9999.99"])
    table = table.sort_values(["LINE_NO", "TIMESTAMP"], ignore_index=True)
    data, std = (table.filter(regex=rf"^.M_{name}_\d").to_numpy() for name in ("Data", "DataSTD"))
    pairs = table.reset_index()[["index", "RECORD", "E_N83WTM", "N_N83WTM"]].merge(
        pd.read_csv(folder / "workbench_models.csv"), on=["RECORD", "E_N83WTM", "N_N83WTM"]
    )
    located = (table[name] for name in ("LINE_NO", "E_N83WTM", "N_N83WTM", "ALT"))
    return SimpleNamespace(
        system=read_system(folder / "skytem304m.gex"),
        soundings=soundings_of(*located, data, std, np.isnan(data + std).astype(np.uint8)),
        paired=pairs["index"].to_numpy(),
        workbench=pairs,
        resistivity=pairs.filter(regex=r"^RHO_I\[").to_numpy(),
        thickness=np.diff(pairs.filter(like="DEP_TOP").to_numpy()[0]),
    )
