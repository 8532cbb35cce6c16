_target_: pinch.UniformPlacement
users: 5
x_m: null # [from, to]; null for wall to wall
y_m: null
regions: null # for receivers with a role, as in {eavesdropper: {x_m: [30, 40]}}
