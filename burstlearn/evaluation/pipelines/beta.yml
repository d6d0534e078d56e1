# A baseline of Papadopoulos et al. 2024: 15 to 30 Hz in one filter, CSP and LDA.
# For moabb.benchmark with contexts.yaml, whose rate and start the first step repeats.
name: beta
paradigms: [LeftRightImagery]
pipeline:
  - name: BandFilter
    from: burstlearn
    parameters: {bands: [[15, 30]], sfreq: 128, tmin: -1}
  - name: FilterBankCSP
    from: burstlearn
    parameters: {estimator: scm}
  - name: LinearDiscriminantAnalysis
    from: sklearn.discriminant_analysis
