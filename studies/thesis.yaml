# Every experiment of Patlatzoglou's 2022 thesis, chapters 3 to 6. docs/papers.md maps its tables
# and figures to the outputs. Fill in the `root` of each dataset that you have, and match its states
# to your task names; experiments on the others are skipped.
results: results/thesis

report:
  title: Experiments of Patlatzoglou's 2022 thesis

datasets:
  liege: # Murphy et al. 2011; not public
    root:
    agent: propofol
    net: 256-thesis
    states:
      wake: {task: wake}
      ws: {task: ws} # ws, sl and lr are transitions: predicted and drawn, but without a target
      sedation: {task: sedation}
      sl: {task: sl}
      loc: {task: loc}
      lr: {task: lr}
      recovery: {task: recovery}
    targets:
      ramsay: {by_state: {wake: 2, sedation: 3, loc: 5.5, recovery: 2}, range: [1, 6]}
      br: &br {rescale: ramsay, range: [1, 0]} # behavioural responsiveness: 1 − (Ramsay − 1) / 5

  cambridge: # Chennu et al. 2016; public, through `anesflow import cambridge`
    root:
    agent: propofol
    line_freq: 50
    epoch_length: 10
    group: responsiveness # FieldTrip's copy lacks this column; only ch6-study needs it
    states:
      baseline: {run: 1}
      mild: {run: 2}
      moderate: {run: 3}
      recovery: {run: 4}
    targets:
      target_concentration: {by_state: {baseline: 0, mild: 600, moderate: 1200, recovery: 0}, unit: ng/ml}
      blood_concentration: {scans: concentration, unit: ng/ml}

  michigan: # Vlisides et al. 2017; not public
    root:
    agent: ketamine
    states: # `loc` is loss of behavioural response, named as in Liège so that the two can be pooled
      wake: {task: wake}
      ws: {task: ws}
      sedation: {task: sedation}
      sl: {task: [ps, sl]}
      loc: {task: lobr}
      lr: {task: lr}
      recovery: {task: recovery}
    targets: # the scores are columns of participants.tsv, from 0 to 1
      ramsay: {by_state: {wake: 2, sedation: 2.5, loc: 5.5, recovery: 2}, range: [1, 6]}
      br: *br
      study: {by_state: {wake: 0, sedation: {participants: study_score}}, range: [0, 1]}
      lifetime_and_study:
        by_state: {wake: {participants: lifetime_score}, sedation: {participants: study_score}}
        range: [0, 1]
      change: {by_state: {wake: 0, sedation: {participants: change_score}}, range: [0, 1]}

  liege2: # Sarasso et al. 2015; not public
    root:
    agent: ketamine or xenon
    group: agent
    states:
      wake: {task: wake}
      loc: {task: loc}
    targets:
      ramsay: {by_state: {wake: 2, loc: 5.5}, range: [1, 6]}
      br: *br

defaults:
  train: {standardize_target: false}

experiments:
  ch3:
    description: Raw signal or spectrum, convolutions or a perceptron, at three sizes (§3.2.4).
    <<: &three_states {datasets: [liege], states: [wake, sedation, loc]}
    preprocess: &chapter3 {reference: online, cleaning: none, scaling: standard, skip: 10}
    factors:
      model.name: [cnn2d, mlp]
      preprocess.representation: [raw, psd]
      model.size: [small, reference, large]
    statistics: {type2: true, timing: true}
    published:
      - {value: 0.8605, source: §3.3.1, levels: {model.name: cnn2d, preprocess.representation: raw, model.size: reference}}
      - {value: 0.7545, source: §3.3.1, levels: {model.name: mlp, preprocess.representation: raw, model.size: reference}}
      - {value: 0.8735, source: §3.3.1, levels: {model.name: cnn2d, preprocess.representation: psd, model.size: reference}}
      - {value: 0.834, source: §3.3.1, levels: {model.name: mlp, preprocess.representation: psd, model.size: reference}}
      - {finding: "type II p of 0.0015 for the model, 0.023 for the representation, 0.94 for size", source: Table 3.3}
      - {finding: cnn2d trains about 35% faster than mlp, source: §3.4.2}

  ch3-equal:
    description: A perceptron with as many parameters as the convolutional network (§3.4.2).
    <<: *three_states
    preprocess: *chapter3
    factors:
      preprocess.representation: [raw, psd]
      network:
        cnn2d: {model.name: cnn2d}
        mlp: {model.name: mlp, model.hidden: 1372}
    statistics: {timing: true}
    published:
      - {finding: the perceptron does much worse and takes more computing, source: §3.4.2}

  ch3-window:
    description: Longer and overlapping windows (§3.4.3).
    <<: *three_states
    preprocess: *chapter3
    model: {name: cnn2d}
    factors:
      preprocess.window: [1, 2, 5, 10]
      preprocess.overlap: [0, 0.5]
    published:
      - {finding: no significant change, source: §3.4.3}

  ch4-reference:
    description: The reference montage (§4.3).
    <<: *three_states
    preprocess: {cleaning: none, scaling: standard}
    model: {name: cnn2d}
    factors:
      preprocess.reference: [average, cz, frontal]
      resolution: &wide_kernels
        10-20: {}
        hd: {preprocess.channels: hd, model.channel_kernels: [8, 40]}
    published:
      - {value: 0.8708, source: §4.3.1, levels: {preprocess.reference: average, resolution: 10-20}}
      - {value: 0.7986, source: §4.3.1, levels: {preprocess.reference: average, resolution: hd}}
      - {finding: "p of 0.015 for the reference, 0.031 for the resolution", source: Table 4.2}

  ch4-scaling:
    description: Normalisation (§4.4).
    <<: *three_states
    preprocess: {cleaning: none}
    model: {name: cnn2d}
    factors:
      preprocess.scaling: [standard, robust, l2, ems]
      resolution: *wide_kernels
    published:
      - {finding: 86 to 88% with every scaler, source: §4.4.1, levels: {resolution: 10-20}}
      - {value: 0.7818, source: §4.4.1, levels: {preprocess.scaling: ems, resolution: hd}}
      - {finding: "p of 0.72 for the scaler, 0.016 for the resolution", source: Table 4.4}

  ch4-resolution:
    description: Spatial resolution and high frequencies, at 200 Hz (§4.5).
    <<: *three_states
    preprocess: {cleaning: none, sfreq: 200}
    model: {time_kernels: [10, 20], time_pool: 4, channel_pool: 1}
    factors:
      preprocess.scaling: [robust, l2, ems]
      resolution:
        10-20: {}
        hd: &strided {preprocess.channels: hd, model.channel_kernels: [8, 5], model.channel_stride: 8}
        hd to 100 Hz: {<<: *strided, preprocess.band: [0.5, 100]}
        full hd: {<<: *strided, preprocess.channels: all}
      model.name: [cnn2d, topomap3d]
    statistics: {leave_out: {preprocess.scaling: l2}}
    published:
      - {value: 0.884, source: §4.5.1, levels: {preprocess.scaling: robust, resolution: 10-20, model.name: cnn2d}}
      - {finding: "p of 0.001 for the resolution, 0.049 for its interaction with the scaler", source: Table 4.6}

  ch4-artifacts:
    description: Robustness to artefacts (§4.6).
    <<: *three_states
    model: {channel_pool: 1}
    factors:
      preprocess.scaling: [robust, ems]
      resolution:
        10-20: {}
        hd: *strided
      preprocess.cleaning: [none, strict, manual]
      model.name: [cnn2d, topomap3d]
    published:
      - {value: 0.88, source: §4.6.1, levels: {preprocess.scaling: robust, resolution: 10-20, model.name: cnn2d}}
      - {finding: "p of 0.007 for the resolution, 0.59 for the cleaning", source: Table 4.8}

  ch4-mesh:
    description: Small images against the mesh (§4.8.2).
    <<: *three_states
    factors:
      input:
        6×6 topomap: {model.name: topomap3d, model.resolution: 6}
        10×10 averaged: {model.name: topomap3d, model.resolution: 10, model.image_pool: average}
        10×10 max-pooled: {model.name: topomap3d, model.resolution: 10, model.image_pool: max}
        mesh: {}
        mesh, not centred: {preprocess.scaling: iqr}
    published:
      - {value: 0.88, source: §4.8.3, levels: {input: mesh}}

  ch5-behaviour:
    description: Behaviourally defined states, as classes (§5.3.1).
    datasets: [liege]
    train: &weighted {weighting: thesis}
    factors: &state_sets
      states:
        two: [wake, loc]
        three: [wake, sedation, loc]
        four: [wake, sedation, loc, recovery]
    published:
      - {value: 0.985, source: Table 5.1, levels: {states: two}}
      - {value: 0.877, source: Table 5.1, levels: {states: three}}
      - {value: 0.748, source: Table 5.1, levels: {states: four}}

  ch5-behaviour-ramsay:
    description: The same states, by regression to the Ramsay score (§5.3.2).
    datasets: [liege]
    target: ramsay
    train: *weighted
    factors: *state_sets
    statistics: {smooth: 5}
    published:
      - {value: 0.54, source: Table 5.2, levels: {states: two}}
      - {value: 0.50, source: Table 5.2, levels: {states: three}}
      - {value: 0.52, source: Table 5.2, levels: {states: four}}

  ch5-drug:
    description: Pharmacologically defined states, as classes (§5.4.1).
    datasets: [cambridge]
    train: *weighted
    factors: &level_sets
      states:
        two: [baseline, moderate]
        three: [baseline, mild, moderate]
        four: [baseline, mild, moderate, recovery]
    published:
      - {value: 0.83, source: Table 5.3, levels: {states: two}}
      - {value: 0.576, source: Table 5.3, levels: {states: three}}
      - {value: 0.47, source: Table 5.3, levels: {states: four}}

  ch5-drug-target:
    description: Regression to the targeted concentration, in ng/ml (§5.4.2).
    datasets: [cambridge]
    target: target_concentration
    train: *weighted
    factors: *level_sets
    published:
      - {value: 378.55, source: Table 5.4, levels: {states: two}}
      - {value: 355.09, source: Table 5.4, levels: {states: three}}
      - {value: 367.45, source: Table 5.4, levels: {states: four}}

  ch5-drug-blood:
    description: Regression to the concentration measured in blood, in ng/ml (§5.4.3).
    datasets: [cambridge]
    target: blood_concentration
    train: *weighted
    factors: *level_sets
    published:
      - {value: 247.87, source: Table 5.6, levels: {states: two}}
      - {value: 222.92, source: Table 5.6, levels: {states: three}}
      - {value: 209.83, source: Table 5.6, levels: {states: four}}
      - {finding: an MDAPE of 37%, source: §5.6.6}

  ch5-psychometric:
    description: States under ketamine, as classes (§5.5.1).
    datasets: [michigan]
    train: *weighted
    factors: *state_sets
    published:
      - {value: 0.946, source: Table 5.7, levels: {states: two}}
      - {value: 0.776, source: Table 5.7, levels: {states: three}}
      - {value: 0.642, source: Table 5.7, levels: {states: four}}

  ch5-psychometric-scores:
    description: Regression to three scores of disconnection (§5.5.2).
    datasets: [michigan]
    states: [wake, sedation]
    train: *weighted
    factors:
      target: [study, lifetime_and_study, change]
    published:
      - {value: 0.27, source: Table 5.8, levels: {target: study}}
      - {value: 0.24, source: Table 5.8, levels: {target: lifetime_and_study}}
      - {value: 0.21, source: Table 5.8, levels: {target: change}}

  ch6-study:
    description: A model of all Liège predicts Cambridge, which has no Ramsay scores (§6.3).
    <<: &ramsay_model {<<: *three_states, target: ramsay, train: *weighted}
    cv: none
    test_on: [cambridge]
    published:
      - {finding: p of 0.005 for the interaction of group and level, source: §6.3.1}

  ch6-drug:
    description: The same model under ketamine and xenon (§6.4).
    <<: *ramsay_model
    cv: none
    test_on: [liege2]
    statistics: {smooth: 5}
    published:
      - {value: 2.09, source: §6.4.1, dataset: liege2, group: ketamine}
      - {value: 1.00, source: §6.4.1, dataset: liege2, group: xenon}

  ch6-pooled:
    description: One model of propofol and ketamine, on behavioural responsiveness (§6.5).
    <<: &scored_as_trained {<<: *ramsay_model, score_states: [wake, sedation, loc]}
    datasets: [liege, michigan]
    target: br
    test_on: [liege2]
    statistics:
      metric: nmae
      against: [ch6-pooled-liege, ch6-pooled-michigan, ch6-drug]
      contrasts: [[wake, sedation]]
    published:
      - {value: 0.09, source: §6.5.3}
      - {value: 0.09, source: §6.5.3, dataset: liege}
      - {value: 0.11, source: §6.5.3, dataset: michigan}
      - {finding: no significant difference from the one-study models, source: §6.5.3}
      - {finding: p of 0.0003 for wake against sedation, source: §6.5.3, dataset: michigan}
      - finding: "in loc, 0.23 against the 0.34 of ch6-drug; p of 0.08 for their mean predictions"
        <<: &second_liege {source: §6.5.3, dataset: liege2}
        group: xenon
      - {finding: "in loc, 0.29 against the 0.64 of ch6-drug", <<: *second_liege, group: ketamine}

  ch6-pooled-liege:
    description: The one-study model for ch6-pooled. Its folds are those of ch5-behaviour-ramsay.
    <<: *scored_as_trained
    statistics: {metric: nmae}
    published:
      - {value: 0.10, source: §6.5.3}

  ch6-pooled-michigan:
    description: The other one-study model for ch6-pooled.
    <<: *scored_as_trained
    datasets: [michigan]
    statistics: {metric: nmae}
    published:
      - {value: 0.09, source: §6.5.3}
