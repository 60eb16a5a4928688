"""The expert solves a 32x32 instance, and collects exactly the score it planned."""

import gymnasium as gym

from mapftw_env.solvers import solve

env = gym.make("mapftw_env:MAPFTW-v0", size=32, num_agents=10)
env.reset(seed=0)
instance = env.unwrapped.instance
plan = solve(instance, time_limit=60)

collected = 0.0
for actions in plan.actions:
    observation, reward, terminated, truncated, info = env.step(actions)
    collected += reward

final = env.unwrapped.episode_state
print("agent  window    arrival  CS")
for agent, (early, last) in enumerate(instance.windows):
    window = f"[{early:g}, {last:g}]"
    print(f"{agent:5}  {window:8}  {final.arrivals[agent]:7}  {final.satisfaction[agent]:.3f}")
print(f"planned:   {plan.mean_cs:.6f} ({plan.status})")
print(f"collected: {collected:.6f}")
