# A baseline of Papadopoulos et al. 2024: 6 to 15 Hz in filters of 3 Hz, CSP and LDA.
# For moabb.benchmark with contexts.yaml, whose rate and start the first step repeats.
name: mu-bank
paradigms: [LeftRightImagery]
pipeline:
  - name: BandFilter
    from: burstlearn
    parameters: {bands: [[6, 9], [9, 12], [12, 15]], sfreq: 128, tmin: -1}
  - name: FilterBankCSP
    from: burstlearn
    parameters: {estimator: scm}
  - name: LinearDiscriminantAnalysis
    from: sklearn.discriminant_analysis
