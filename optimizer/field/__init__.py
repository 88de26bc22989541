"""Routes with field work: manual switches, patrols, shared repairs and handovers.

With these, whether a task may start depends on the state of the network, and not only on the task
before it. So routes are *played* in order of time, and priced on the way.

| Module | Its job |
|---|---|
| `tasks` | The help and the switching that crews could be sent to do |
| `board` | The network, contracted to what those tasks can change |
| `switchgear` | The state of that network, and the safety rules |
| `meter` | The cost of the load that is off |
| `agenda` | What each task needs and brings about |
| `diary`, `play` | The crews following their routes |
| `offers`, `dispatch` | The rule that fills in routes as they are played |
| `draft` | All that behind the methods of a `Draft` |
"""
