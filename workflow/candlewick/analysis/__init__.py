"""Each stage of an analysis, from objects to objects. The rules and `cw.fit` both call these."""
