$schema: https://json-schema.org/draft/2020-12/schema
description: >-
  The workflow's configuration. Where a list is expected, one item may stand alone. Where the type
  is [object, boolean], true takes the defaults and false switches the capability off. A value alone
  stands for the key that `shorthand` names. `include` adds the keys that the command shares: those
  of the reader and of the questions. docs/keys.md lists them all.

$defs:
  text: &text {type: string, minLength: 1}
  counts: &counts {type: array, minItems: 1, items: {type: integer, minimum: 1}}

  image: &image
    type: object
    additionalProperties: false
    properties:
      file: {<<: *text, description: A ready SIF file to use in place of a build.}
      base: {<<: *text, description: "What to build on: a SIF, a folder or docker://NAME:TAG."}
      cuda: {type: boolean, description: Whether to build for GPUs. The base must hold nvcc.}
      launcher: {<<: *text, description: The command that starts this image's ranks.}

  # Keys of one data set. At the top level they are the defaults of every data set.
  options: &options
    solvers:
      description: >-
        One cutoff job runs for each of magscale, iterative, dense, scipy, scipy-bisection and
        strumpack that it names.
      type: array
      items: *text
    metric: *text
    tol: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
    merge: {type: number, minimum: 0, maximum: 1.0e+300}
    standardize: {type: boolean}
    memory:
      description: The most that each rank uses for caches. By default, 1G.
      type: [string, number]
    device: {enum: [cpu, cuda]}
    check:
      description: Whether to recompute each cutoff's residual, with code that no solver shares.
      type: boolean
    ranks:
      description: How many MPI ranks share a cutoff search.
      type: integer
      minimum: 1
      maximum: 1000000
    strumpack:
      description: The settings of that solver, which are its executable's flags.
      type: object
      additionalProperties: false
      default: {mode: hss}
      properties:
        mode: {enum: [hss, exact]}
        rel_tol: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
        leaf_size: {type: integer, minimum: 16, maximum: 1000000}
    abundance:
      description: The column that counts how common each point is, or one for each community.
      type: [string, array]
      minLength: 1
    counts:
      description: A separate table with the counts of several communities.
      type: [object, boolean]
      additionalProperties: false
      required: [input]
      shorthand: input
      include: [reading]
      properties:
        input: *text

type: object
additionalProperties: false
default:
  datasets: []
  solvers: [magscale]
  metric: euclidean
  tol: 1.0e-10
  check: true
  ranks: 1
  device: cpu
  strumpack: {}
  images: {}
  limits: {}
include: [reading, questions]
properties:
  <<: *options
  input: {<<: *text, description: One file to measure in place of the data sets.}
  results: {<<: *text, description: "The folder to write. By default, results."}
  max_runtime:
    description: The most time that a job asks of a scheduler, in minutes or as 90m, 4h or 2d.
    type: [string, number]
  datasets:
    description: The data sets. Each has exactly one of input, sklearn and gaussian.
    type: array
    items:
      type: object
      additionalProperties: false
      include: [reading, questions]
      properties:
        <<: *options
        name:
          <<: *text
          description: Its name in the results. By default it is made from its source.
        input: {<<: *text, description: Your file.}
        sklearn:
          description: A real data set that scikit-learn ships.
          enum: [breast_cancer, diabetes, digits, iris, wine]
        gaussian:
          description: Random points. A list in place of any value gives every combination.
          type: object
          additionalProperties: false
          required: [n, dimension]
          default: {covariance: isotropic, seed: 1}
          properties:
            n: *counts
            dimension: *counts
            covariance: {type: array, minItems: 1, items: {enum: [isotropic, decaying]}}
            seed: {type: array, minItems: 1, items: {type: integer, minimum: 0}}
  images:
    description: The images that --sdm apptainer uses. One that has no file is built.
    type: object
    additionalProperties: false
    properties:
      python: *image
      strumpack: *image
  limits:
    description: Limits by solver. A job beyond one becomes a row of the report that says so.
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        max_points: {type: integer, minimum: 1, description: The most points that it is given.}
        exempt: {type: array, items: *text, description: Data sets that max_points does not bind.}
        max_seconds:
          description: The time after which it is stopped.
          type: number
          exclusiveMinimum: 0
          maximum: 2.0e+6
  studies:
    description: The paper's other experiments, whose keys are in studies.schema.yaml.
    type: object
