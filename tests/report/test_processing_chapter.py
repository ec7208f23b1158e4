import numpy as np
import pandas as pd

from aemcore.processing import summary
from aemcore.report.processing_chapter import processing_chapter


def test_the_tables_that_processing_stores_are_set_out():
    chapter = processing_chapter(
        culling=pd.DataFrame([(1, "Turn", 5, 1.0)], columns=summary.CULLING_COLUMNS),
        rounds=pd.DataFrame(
            [(1, 2, 1500, 0.614, 30, 0.02, 7, 8, 9)], columns=summary.ROUND_COLUMNS
        ),
        over_target=pd.DataFrame([(1, 2, 3, 4, 5)] * 3, columns=summary.OVER_TARGET_COLUMNS),
        altitudes=pd.DataFrame([(100101, 0, np.nan, np.nan, 0)], columns=summary.ALTITUDE_COLUMNS),
    )
    culling, rounds, altitudes = (part.blocks for part in chapter.chapters)
    assert "Of 5 values, 0 (0.0 %) were kept" in culling[0].text
    assert "last round: 3." in rounds[0].text
    assert rounds[1].rows == [("1", "2", "1,500", "0.61", "30", "7", "8", "9")]
    assert altitudes[0].rows == [("100101", "0", "\N{EN DASH}", "\N{EN DASH}", "0")]
