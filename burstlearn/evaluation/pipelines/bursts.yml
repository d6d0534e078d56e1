# Burst kernels, CSP on OAS covariances, and shrinkage LDA.
# For moabb.benchmark with contexts.yaml, whose rate and start the first step repeats.
name: bursts
paradigms: [LeftRightImagery]
pipeline:
  - name: SuperletTFR
    from: burstlearn
    parameters: {sfreq: 128, tmin: -1}
  - name: BurstDetector
    from: burstlearn
  - name: WaveformKernelSelector
    from: burstlearn
    parameters: {random_state: 0}
  - name: BurstConvolution
    from: burstlearn
  - name: FilterBankCSP
    from: burstlearn
  - name: LinearDiscriminantAnalysis
    from: sklearn.discriminant_analysis
    parameters: {solver: lsqr, shrinkage: auto}
