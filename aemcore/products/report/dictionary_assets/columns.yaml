# What each delivered column holds, as `names: unit | meaning`. The report looks up the columns
# that it finds in a file: first in the file's group, then under `shared`.
shared:
  LINE_NO Line_No Line LINE line: Flight line
  UTMX XUTM X Easting easting: m | Easting
  UTMY YUTM Y Northing northing: m | Northing
  ELEVATION Z DTM elevation: m | Elevation of the ground
  TIMESTAMP DateTime: days | UTC, since 30 December 1899. Times without a date count from 1970
  FID FIDUCIAL Fid fid: Fiducial, which marks the record in the delivery
  RECORD record ID HoleID: Number of the sounding in the survey, the same in all files
  FLIGHT Flight flight: Flight number
  ALT HEIGHT input_altitude: m | Measured height of the loop above the ground
  INVALT INVHEIGHT altitude_<model>: m | Height of the loop, as the inversion found it
  INVALTSTD altitude_std_<model>: Relative STD of the inverted height
  DELTAALT: m | INVALT minus ALT
  TILT input_pitch: ° | Measured pitch, nose up. Missing where the frame was modelled as level
  INVTILT pitch_<model>: ° | Pitch, as the inversion of X found it. Missing without that
  INVTILTSTD SHIFT INVSHIFT INVSHIFTSTD: Always missing
  NUMDATA gate_count: Number of gates inverted
  SEGMENTS segments: Moments inverted, 1 for low, 2 for high and 12 for both
  SEGMENT gate_segment: Moment, 1 for low and 2 for high
  RESDATA Residual RESI1 residual_<model>: Data residual. 1 or less is a fit within the data's uncertainty
  RESTOTAL total_residual_<model>: Sum of the RMS misfits of data, priors and constraints, over the survey
  FLAGGED flagged_<model>: 1 where the sounding could not be fitted. Do not interpret its model
  POLARISED polarised: 1 where the sounding was inverted with induced polarisation, and its resistivities are DC values
  RHO_I_<N> Resistivity resistivity_<model>: Ω m | Resistivity of the layer
  RHO_I_STD_<N> RHO_I_STD<N> Resistivity_STD RUnc RUnc[<N>] resistivity_std_<model>: Relative STD of the layer's resistivity
  SIGMA_I_<N> Conductivity Con Con[<N>]: mS/m | Conductivity of the layer
  DEP_TOP_<N> DEP_TOP Depth_top From layer_top layer_top_<model>: m | Depth to the top of the layer
  DEP_BOT_<N> DEP_BOT Depth_bottom: m | Depth to the bottom of the layer. The last has none
  THK_<N> THK Thickness layer_thickness layer_thickness_<model>: m | Thickness of the layer. The last has none
  THK_STD_<N> Thickness_STD layer_thickness_std_<model>: Relative STD of the thickness, 0 where the layers are fixed
  TOP_STD layer_top_std_<model>: Relative STD of the top's depth
  DEP_BOT_STD_<N> BOT_STD: Relative STD of the bottom's depth, 0 where the layers are fixed
  ELEV_TOP Elev Elev[<N>]: m | Elevation of the top of the layer
  ELEV_BOT: m | Elevation of the bottom of the layer
  LAYER layer Layer_No: Number of the layer, from 1 at the top
  DOI_CONSERVATIVE DOI_Conservative doi_conservative_<model>: m | Conservative depth of investigation
  DOI_STANDARD DOI_Standard DOI doi_standard_<model>: m | Standard depth of investigation
  gate_system: The system that has this gate, from 1
  moment: Transmitter moment, LM or HM
  gate: Number of the gate in the system's file
  time_s gate_time x_gate_time: s | Centre of the gate, from the start of turn-off
  LENGTH_KM length_km: km | Length along the flown path
  MA1: nT | The magnetometer's readings, de-spiked and filtered
  BMAG: nT | The base station's readings
  TMI: nT | Total field, corrected for the day's variation if there is a base station
  IGRF: nT | International Geomagnetic Reference Field
  TMI_IGRF: nT | TMI minus IGRF, plus the survey's mean IGRF
  TMI_IGRF_MLEV: nT | The same, micro-levelled
  verdict: Pass, fail or not judged

groups:
  - title: The models
    files: [xyz_ascii/*_inv.xyz]
  - title: The data and the models' response
    files: [xyz_ascii/*_dat.xyz, xyz_ascii/*_syn.xyz, x_component/*.xyz]
    columns:
      NUMDATA: Number of gates inverted in this moment
      DATA_<N>: V/(A m⁴) | dB/dt of the gate, measured in _dat and computed in _syn
      DATASTD_<N>: STD of the measured value, over its magnitude
  - title: The models as points
    files: [xyz/*.xyz, leapfrog/*_points.csv]
    columns:
      Elevation_Cell: m | Elevation of the layer's middle. The last counts as at least as thick as the one above
  - title: The models as drillholes
    files: [leapfrog/*_collars.csv, leapfrog/*_intervals.csv]
    columns:
      MaxDepth: m | Depth to the end of the last interval
      Dip: ° | Always 90, straight down
      Azimuth: ° | Always 0
      To: m | Depth to the bottom of the layer. The last counts as at least as thick as the one above
      Below_DOI: 1 where the layer's top lies below the standard depth of investigation
  - title: Mean resistivity at the soundings
    files: ["MRES[DE]_*/*.shp"]
    columns:
      VALUE: Ω m | Mean resistivity of the interval in the file's name
  - title: Single layers
    files: [layers/*.shp]
    columns:
      RHO_I_STDN: As RHO_I_STD<N>, from layer 10 on, whose number does not fit in the name
      DEP_TOP_N DEP_BOT_N: m | As with <N>, for layer 100
  - title: What became of each sounding
    files: [QC_maps/*_Fate.shp]
    columns:
      FATE: Inverted, Inverted with IP, or discarded for IP, Coupling, No signal or Other
      REASON: Why most gates of a discarded sounding were culled, or what showed the IP of an inverted one
  - title: The models with induced polarisation
    files: [polarisation/*.csv]
    columns:
      DECAY: What showed the polarisation, a negative decay or a steepened one
      DOI_IP: m | Depth to which chargeability is seen. Below it the constraints decide
      EXPONENT: Pelton's c
      Resistivity: Ω m | DC resistivity of the layer
      CHARGEABILITY: mV/V | Pelton's m
      TIME_CONSTANT: s | Pelton's tau
      PHASE: mrad | Largest phase of the layer's conductivity
      PHASE_STD: Relative STD of that phase
  - title: Quality-control points
    files: [QC_maps/*.shp]
    columns:
      VALUE: The quantity that the table of delivered files gives for the file's name
  - title: The GeoPackage's layers
    files: ["*.gpkg"]
    columns:
      depth_<interval> elevation_<interval>: Ω m | Mean resistivity of that interval
      MODELS: Number of models on the flight line
      NAME: Name of the survey
      RELEASE: Label of this version of the results
      FORMAT: Version of the file's layout
      VERTICAL_DATUM: Datum of the elevations
  - title: The posterior's variables
    files: [uncertainty/*.nc]
    columns:
      crs: The coordinate system, in its attributes
      quantile: The share of the posterior that lies below each quantile
      resistivity_quantile: Ω m | Quantiles of each layer's resistivity
      altitude_quantile: m | Quantiles of the height of the loop
      noise_quantile: Quantiles of the factor on the STDs of the data
      below above: Ω m | The limits that the probabilities are of
      probability_below probability_above: That a layer's resistivity is below, or above, a limit
      horizon_name: The name of each horizon
      horizon_probability: That the horizon lies above the standard DOI
      horizon_depth_quantile: m | Quantiles of its depth, if it does
      prior_depth: m | Depth at which the posterior returns to the prior; missing if it never does
      doi_conservative doi_standard: m | Depths of investigation of the smooth model
      flagged: 1 where the smooth model could not fit the sounding
      r_hat: How far the chains disagree, where 1 is not at all
      layer_converged: 0 where the chains disagree on a layer, and its band holds each one's own
      converged: 1 where the chains agree on every layer, the altitude and the noise
      ran_longer: 1 where the first run had not converged
  - title: The NetCDF's variables
    files: ["*.nc"]
    columns:
      roll: ° | Measured roll, starboard down
      receiver_shift: m | The receiver's delivered shift from its place on the frame, forward, to starboard and down
      x_data x_std x_predicted_<model>: V/(A m⁴) | The X coil's dB/dt, its STD, and the model's response
      crs: The coordinate system, in its attributes
      time: s | UTC, since 1970
      data: V/(A m⁴) | Measured dB/dt, missing at gates not in use
      std: V/(A m⁴) | STD of the measured dB/dt
      predicted_<model>: V/(A m⁴) | dB/dt computed from the model
      depth: m | Middle of each depth interval
      depth_bounds: m | Top and bottom of each depth interval
      x: m | Easting of the grid's nodes
      y: m | Northing of the grid's nodes
      grid_elevation: m | Gridded elevation of the ground
      grid_resistivity_<model>: Ω m | Gridded mean resistivity of each depth interval
      grid_variance_<model>: Kriging variance of its log10
  - title: The volume's arrays
    files: ["*.vts"]
    columns:
      resistivity_<model>: Ω m | Gridded mean resistivity of the cell
      vtkGhostType: Hides the cells that are blank
  - title: The priors against the data
    files: [priors.csv]
    columns:
      prior: Name of the prior
      soundings: Number of soundings that it reaches
      misfit: How far it and the data disagree, in standard deviations
      residual_with: Median data residual of the soundings that tried it, with the prior
      residual_without: The same without it
  - title: Calibration from the data
    files: [calibration/moments.csv, calibration/gates.csv]
    columns:
      channel: Number of the moment's section in the system file
      shift_us shift_std_us: µs | How much later the gates lie than the system file says, and its STD
      gain gain_std: The factor that the voltages need, and its STD
      shift_verdict gain_verdict: One of fault, no fault, cannot tell and no fit. Only a fault is corrected
      relative_to: The moment that the gain is relative to. Empty if it is absolute
      applied_shift_us: µs | The shift in the inversions
      applied_gain: The factor on the inverted voltages
      GateTimeShift MeaTimeDelay: s | The value for a .gex that is free of the faults
      GateFactor: Likewise, for raw data
      bias_before bias_after: The gate's median error in STDs, as delivered and with the faults corrected
  - title: Culling and noise
    files: [processing/culling.csv, processing/noise.csv]
    columns:
      reason: Why the values were culled, or Kept
      values: Number of the line's values with that reason
      share: Their share of the line's values, from 0 to 1
      measured_V_per_Am4: V/(A m⁴) | Noise of one record, from the scatter along the lines
      stated_V_per_Am4: V/(A m⁴) | Noise of one record, as the delivery or the settings state it
  - title: The preliminary inversions, which are not the delivered models
    files: [processing/qc_rounds.csv, processing/over_target.csv]
    columns:
      round: Number of the round
      lines_inverted: Number of lines that the round inverted
      soundings: Number of soundings with a preliminary model
      residual: Data residual after the last round
      median_residual: Median data residual after the round
      over_target: Number of soundings with a residual over the target
      share_over_target: Their share, from 0 to 1
      culled_noise: Values that the round culled as under the noise floor
      culled_outlier: Values that it culled as outlying gates
      culled_coupling: Values that it culled as couplings
  - title: Places to review
    files: [processing/to_review.csv]
    columns:
      start_time: UTC time at the start of the place
      end_time: UTC time at its end
      start_fid: Fiducial at the start of the place
      end_fid: Fiducial at its end
      suspected_cause: The kind of coupling that is suspected
  - title: The altitude check
    files: [processing/altitude_check.csv]
    columns:
      soundings: Number of soundings checked
      median_difference: m | Median of GPS height over the terrain model, minus measured altitude
      rms_about_median: m | RMS of that difference about its median
      suspect: Number of soundings far from the median
  - title: Flown against planned lines
    files: [contractor/flight_path/planned_lines.*]
    columns:
      planned PLANNED: Name of the planned line
      flown_as FLOWN_AS: The flown lines that follow it
      planned_km PLANNED_KM: km | Its length
      flown_km FLOWN_KM: km | The part of it that was flown within the tolerance
      median_off MEDIAN_OFF: m | Median distance from it of the records beside it
      most_off MOST_OFF: m | Their greatest distance from it
  - title: The flight diary
    files: [contractor/flight_diary.csv]
    columns:
      flight: Flight number, if the delivery has any
      date: UTC date of the first record
      start: UTC time of the first record
      end: UTC time of the last record
      line_count: Number of lines flown
      length_km: km | Length flown on line
      flown: The classes of line flown
      lines: The lines, in the order flown
      <other>: A column of the crew's notes, under its own name
  - title: The located EM database
    files: [contractor/em_data/*.dfn]
    columns:
      Date: yyyymmdd | UTC date
      Time: hhmmss | UTC time of day
      Lon: ° | Longitude in WGS 84
      Lat: ° | Latitude in WGS 84
      GdSpeed: km/h | Ground speed
      AngleX: ° | Pitch of the frame, nose up
      AngleY: ° | Roll of the frame, starboard down
      PLNI: Power-line monitor
      Height: m | Height of the loop above the ground, as delivered
      Height_Raw: m | The longest laser range, corrected for tilt
      Alt: m | GPS elevation of the frame
      LM_Z_dBdt HM_Z_dBdt LM_X_dBdt HM_X_dBdt: pV/(A m⁴) | dB/dt of that moment and component, from gate 1
      RU_LM_Z_dBdt RU_HM_Z_dBdt: Its delivered uncertainty, as a share of the voltage
      LM<system>_Z_dBdt HM<system>_Z_dBdt LM<system>_X_dBdt HM<system>_X_dBdt: pV/(A m⁴) | dB/dt of that moment, system and component, from gate 1
      RU_LM<system>_Z_dBdt RU_HM<system>_Z_dBdt: Its delivered uncertainty, as a share of the voltage
  - title: The flight lines
    files: [contractor/line_report.csv, contractor/flight_path/*.shp]
    columns:
      class: Production, tie, repeat or high-level line
      east_min: m | Least easting
      east_max: m | Greatest easting
      north_min: m | Least northing
      north_max: m | Greatest northing
  - title: High-level lines
    files: [contractor/high_level/*.csv]
    columns:
      channel: Moment and component
      time: s | Centre of the gate
      mean: V/(A m⁴) | Mean of the gate
      std: V/(A m⁴) | STD of the gate
      mean_limit: V/(A m⁴) | Limit on the mean
      std_limit: V/(A m⁴) | Limit on the STD
      statistic: What is judged, the mean or the STD
      gates: Number of gates judged
      failed_gates: Number of gates over their limit
  - title: Repeat lines
    files: [contractor/repeat_lines/*.csv]
    columns:
      production_line: The line that was repeated
      rms_log10: RMS difference of the two lines' log10 conductivity, above the depth of investigation
      voltage_start: Median relative change of voltage in the first third of the line
      voltage_middle: The same in the middle third
      voltage_end: The same in the last third
  - title: Conductivity models
    files: [contractor/conductivity/*.xyz, contractor/repeat_lines/*.xyz, contractor/*/*.dfn]
    columns:
      Con_DOI Con_DOI[<N>]: mS/m | Conductivity, missing below the depth of investigation
  - title: The terrain model
    files: [contractor/terrain/*.xyz, contractor/terrain/*.csv]
    columns:
      Alt: m | GPS height of the frame
      Height: m | Measured height of the frame above the ground
      N: m | Height of the geoid, which is taken off
      Reference: m | Elevation that the terrain model is compared with
      compared: Where the two are compared
      points: Number of points compared
      mean: m | Mean of the terrain model minus the reference
      std: m | STD of that difference
      rms: m | RMS of that difference
      largest: m | Largest size of that difference
  - title: Boreholes
    files: [boreholes/*.csv]
    columns:
      borehole: Name of the borehole
      model: Kind of model
      distance: m | From the borehole to the nearest model that fits its data
      correlation: Of log10 resistivity in the model and in the log, over the layers compared
      rms_log10: RMS of log10 resistivity, model minus log
      bias_log10: Mean of that difference
      layers: Number of layers compared
      prior: 1 where the borehole guided the inversion
      remark: Why the row is no independent check. Empty where it is one
      lithology: As the table of intervals names it
      source: The logs, or the kind of model, that the resistivities are from
      boreholes: Number of boreholes that count
      length: m | Drilled length that counts
      p10 median p90: Ω m | Percentile of resistivity, by length
  - title: Horizons
    files: [horizons/*.shp, horizons/*/*.shp]
    columns:
      DEPTH: m | Depth of the horizon
      ELEV_HOR: m | Elevation of the horizon
      THICKNESS: m | Thickness of the ground in the horizon's range
      CONDUCT: S | Conductance of that ground, or between the horizon's two depths
      STATUS: 1 found, 2 absent, 3 below the DOI, 0 where the model does not fit its data
  - title: Magnetics
    files: [contractor/magnetics/*.xyz]
