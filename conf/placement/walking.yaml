_target_: pinch.WalkingPlacement
users: 5
slots: 20 # each lasts scenario.slot_s
speed_m_per_s: 1.2
x_m: null # [from, to]; null for wall to wall
y_m: null
regions: null
