"""One season of FK against PK, through the PettingZoo interface."""

import agents
import duopoly_env

market = duopoly_env.Market()
seated = {"firm_0": agents.make("fk", market, seat=0), "firm_1": agents.make("pk", market, seat=1)}

# Each firm is shown only what its agent says that it needs.
env = duopoly_env.env(market, information=[agent.information for agent in seated.values()])
env.reset(seed=1)
for agent in seated.values():
    agent.reset(seed=1)

profits = dict.fromkeys(seated, 0.0)
for firm in env.agent_iter():
    observation, reward, terminated, truncated, info = env.last()
    profits[firm] += reward
    env.step(None if terminated or truncated else seated[firm].act(observation))

for firm, profit in profits.items():
    print(f"{firm} earned {profit:,.0f}")
