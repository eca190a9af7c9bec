"""What each release was given: files, command lines, expressions in Python and a configuration.

A release takes the examples of the earlier ones too. Only capture.py reads them, so a change here
changes no test until a folder is captured.
"""

FILES = {
    "c043b02": {
        "sites.csv": """site,east,north,count
=ash,0.0,0.0,12
birch,4.1,0.3,3
cedar,3.8,3.9,7
elm,0.2,4.2,1
gap,,1.0,5
fir,2.0,2.1,30
hazel,2.3,1.7,22
larch,1.6,2.4,9
oak,6.5,2.0,2
"""
    },
    "e30da64": {
        "new.csv": "site,north,east\np,2,9\nq,2,1\nr,5,5\n",
        "birds.csv": "bird,wing,bill,wood,marsh\nowl,9,2,3,0\ntit,2,1,8,1\nrail,4,5,0,6\n",
        "counts.csv": "plot,tit,owl,rail\nlow,1,2,3\nhigh,5,0,1\n",
        "places.csv": "city,lat,lon\nOslo,59.9,10.8\nLima,-12,-77\nPerth,-32,115.9\nRome,42,12.5\n",
        "bits.csv": "a,b,c,d\n1,0,0,1\n0,1,1,0\n1,1,0,1\n0,0,1,1\n",
        "distances.csv": ",a,b,c\na,0,1,2\nb,1,0,2.5\nc,2,2.5,0\n",
        "similar.csv": ",a,b,c\na,1,0.5,0.2\nb,0.5,1,0.3\nc,0.2,0.3,1\n",
        "german.txt": "Ort;x;y\nAue;0,5;1\nBonn;2;3,5\nCelle;4;0\n",
        "twice.csv": "name,x,y\na,0,0\nb,5,0\na,1,1\nc,0,6\nd,7,7\n",
    },
}

READ = "sites.csv --id site --drop-missing"
PLANE = f"{READ} --columns east,north"
LINES = {
    "c043b02": [
        f"cutoff {READ} --exclude count -o cutoff.parquet --trace trace.csv",
        f"weighting {READ} --columns east,north --scale 0.5 -o weighting.csv",
        f"weighting {READ} --scale 0.5 --metric cityblock --solver iterative -o weighting.npy",
        f"magnitude {READ} --steps 4 --spread -o magnitude.parquet --curve curve.npy",
        "magnitude points.npy --scale 1",
        "magnitude points.npy --scale 2,0.5,2,0",
        "magnitude points.npy sites.csv --drop-missing --steps 3 --spread --curve curves.csv",
        f"diversity {READ} --exclude count -o maximum.csv",
        f"diversity {READ} --exclude count --scale 0",
        f"diversity {READ} --abundance count --scale 1 --order 2,0,inf -o shares.npy",
        "diversity points.npy --uniform --scale 1",
        "cutoff sites.csv",
        "cutoff absent.csv",
        "cutoff points.npy --bogus",
        "cutoff points.npy -o points.npy",
        "weighting points.npy",
        "weighting points.npy --scale 1 --tol 1e-30",
        "magnitude points.npy --steps 1",
        "magnitude points.npy --scale 1 --tol 1e-30",
        "diversity points.npy --order 2",
    ],
    "e30da64": [
        f"novelty {PLANE} new.csv -o novelty.csv",
        f"novelty {PLANE} new.csv --scale 2 --standardize -o novelty.parquet",
        "novelty distances.csv distances.csv --metric precomputed --scale 1",
        f"select {PLANE} -k 4 --keep fir -o chosen.csv",
        "select points.npy -k 3 --scale 1 --keep-rows 2 -o chosen.npy",
        "select twice.csv -k 3 --scale 1 --keep a",
        "diversity birds.csv --abundance wood,marsh --scale 1 --order 0,2 -o communities.csv",
        "diversity birds.csv --columns wing,bill --counts counts.csv --scale 1 -o counted.parquet",
        f"cutoff {READ} --standardize -o standardized.csv",
        "weighting points.npy --scale 1 --no-standardize --merge 0.5 --memory 1G --threads 1",
        f"magnitude {PLANE} new.csv --scale 1,2 --sample-size smallest --curve samples.csv",
        f"magnitude {PLANE} new.csv --steps 3 --sample-size 2 --repeats 3 --seed 4",
        f"magnitude {PLANE} new.csv --steps 3 --sample-size all --standardize --table",
        "cutoff places.csv --metric great_circle",
        "weighting places.csv --scale 0.1",
        "weighting bits.csv --metric tanimoto --scale 2",
        "weighting bits.csv --metric chord --scale 2 --device cpu",
        "weighting bits.csv --metric cosine --scale 2",
        "weighting distances.csv --metric precomputed --scale 1 -o matrix.csv",
        "weighting distances.csv --metric shortest_path --scale 1",
        "diversity similar.csv --metric similarity --uniform --scale 1",
        "cutoff german.txt --delimiter ; --decimal , --encoding latin-1 --header",
        "novelty points.npy new.csv",
        "select points.npy -k 99",
        f"select {PLANE} -k 2 --keep yew",
        "cutoff places.csv --metric great_circle --standardize",
        "diversity birds.csv --counts sites.csv --scale 1",
    ],
}

SPACES = [
    *(f"X, metric={metric!r}" for metric in ("euclidean", "cityblock", "chord", "chebyshev")),
    *(f"X, metric={metric!r}" for metric in ("cosine", "correlation", "sqeuclidean", "seuclidean")),
    *(f"abs(X), metric={metric!r}" for metric in ("jensenshannon", "braycurtis", "mahalanobis")),
    *(f"BITS, metric={metric!r}" for metric in ("tanimoto", "hamming", "minkowski")),
    *(f"csr_array(BITS), metric={metric!r}" for metric in ("euclidean", "chord", "jaccard")),
    *(f"D, metric={metric!r}" for metric in ("precomputed", "resistance", "diffusion")),
    "X, merge=0.9",
    "30 * X[:, :2], metric='great_circle'",
    "np.exp(-D), metric='similarity'",
    "csr_array(np.exp(-2 * D) * (D < 1.5)), metric='similarity'",
    "np.triu(np.exp(-D)), metric='similarity'",
    "networkx.path_graph('abcd'), metric='shortest_path'",
]
DETECTORS = [
    ("X", ""),
    ("np.tile(X, 6)", ", contamination=0.2"),
    ("X", ", metric='cityblock', scale=2"),
    ("X", ", metric='chebyshev'"),
    ("30 * X[:, :2]", ", metric='great_circle'"),
    ("D", ", metric='precomputed'"),
]
# `observing.evaluate` defines the names. An error that one raises stands for its value.
EXPRESSIONS = {
    "c043b02": [
        "cutoff(POINTS)",
        "cutoff(X).stats",
        "cutoff(X).stats.trace[-1]",
        "weighting(X, 1)",
        "weighting(X, 0, metric='cityblock', solver='iterative')",
        "max_diversity(X, 0.5)",
        "max_diversity(X, 0)",
        "magnitude_function(X, steps=3, weights=True)",
        "compare({'a': X, 'b': Y}, steps=3)",
        "magnitude_difference(X, Y)",
        "convergence_scale(X)",
        "diversity(X, np.arange(1, 9) / 36, 1, 2)",
        "spread(X, 1)",
        "InputError('X is empty.')",
        "ConvergenceError('The residual is too large.')",
        "cutoff([[0, 0], [1, np.nan]])",
        "weighting(X, 1, tol=1e-30)",
    ],
    "e30da64": [
        "compare([X, Y], [1, 2], sample_size=3, repeats=2, seed=1)",
        "select(X, 3)",
        "select(networkx.path_graph('abcd'), 2, 1, ['b'], metric='shortest_path')",
        "novelty(X, Y)",
        "magnitude_distance(X, Y, 1)",
        "magnitude_gradient(X, 1)",
        "metacommunity(X, BITS[:, :2] + 1, 1, [0, 2])",
        "compare({'a': X, 'b': [[0, 0, 0], [1, np.inf, 2]]})",
        "cutoff([[0, 0], [1, 0], [0, 1], [0.3, 0.3], [0.1 + 0.2, 0.3]], merge=0)",
        "weighting(np.triu(D), 1, metric='precomputed')",
        "diversity(X, -np.ones(8), 1, 1)",
        *(f"Space({arguments})" for arguments in SPACES),
        *(
            f"(MagnitudeDetector(2, novelty=True{options}).fit({rows}), 1.5 * ({rows})[:3])"
            for rows, options in DETECTORS
        ),
        "(MagnitudeDetector(2).fit(X), None)",
    ],
}

# A run with this comes first, and so ends up in `results/previous`. It compares unasked.
EARLIER_CONFIG = {
    "e30da64": """datasets:
  - {name: cloud, gaussian: {n: 9, dimension: 2}}
  - {name: sites, gaussian: {n: 12, dimension: 2}}
check: false
"""
}
CONFIG = {
    "c043b02": """datasets:
  - name: cloud
    gaussian: {n: 40, dimension: 2}
    solvers: [magscale, scipy]
    compare: true
  - name: sites
    input: sites.csv
    id: site
    abundance: count
    drop_missing: true
    solvers: [magscale, scipy]
    weighting: {scale: 0.5}
    magnitude_function: {scales: [2, 0, 0.5]}
    spread: true
    diversity: {scale: 0.5}
    max_diversity: {scale: 0.5}
    compare: true
limits:
  scipy: {max_points: 20}
""",
    "e30da64": """datasets:
  - name: cloud
    gaussian: {n: 40, dimension: 2}
    solvers: [magscale, scipy]
    compare: {sample_size: 6, repeats: 2}
  - name: sites
    input: sites.csv
    id: site
    abundance: count
    drop_missing: true
    weighting: {scale: 0.5}
    magnitude_function: {scales: [2, 0, 0.5]}
    spread: true
    diversity: {scale: 0.5}
    max_diversity: {scale: 0.5}
    select: {k: 3, keep: fir}
    novelty: new.csv
    compare: {sample_size: 6, repeats: 2}
  - input: birds.csv
    columns: [wing, bill]
    standardize: true
    merge: 0
    counts: counts.csv
    diversity: {scale: 1, orders: [0, 2]}
limits:
  scipy: {max_points: 20}
studies:
  three_points: {}
""",
}
