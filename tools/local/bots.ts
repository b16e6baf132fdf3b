import type { Environment } from '../../client/session/environment.ts';
import type { ConnectOptions } from '../../client/types.ts';
import { SystemError } from '../../shared/ecs/schedule/runner.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import { Random } from '../../shared/math/random.ts';
import { ConnectionError } from '../../shared/protocol/close.ts';
import type { Seed } from '../../shared/sim/simulation.ts';
import { ThinClient } from '../loadtest/bots/thin-client.ts';
import { asInput, botJoinOptions, makeBot } from '../testing/bot.ts';

/** A seat that the game's `bot` plays. It sees what a player there would, and neither predicts nor draws. */
export class LocalBot {
  private readonly client: ThinClient;

  constructor(blueprint: Blueprint, index: number, seed: Seed, environment: Environment) {
    const { timers } = environment;
    const random = new Random(seed, 'bot', index);
    const bot = makeBot(blueprint, 'game', random, (message) => client.send(message));
    const decide = () => bot(client.view, client.connection.welcome?.player ?? 0);
    const options: ConnectOptions = {
      joinOptions: botJoinOptions(blueprint, index, random),
      input: asInput(blueprint, decide, (name) => client.inputs.press(name)),
    };
    let cancelTurn: (() => void) | undefined;
    const takeTurn = () => {
      cancelTurn = timers.after(blueprint.tickMs, takeTurn);
      try {
        client.update(timers.now());
      } catch (error) {
        console.error('Retick: a bot has left', new SystemError('bot', client.view.tick, error));
        this.leave();
      }
    };
    const client: ThinClient = new ThinClient(blueprint.shared, 'the local room', options, environment, () => {
      cancelTurn?.();
      if (client.connection.state === 'connected') takeTurn();
    });
    this.client = client;
    client.connection.open();
  }

  get hasLeft(): boolean {
    return this.client.connection.state === 'closed';
  }

  leave(): void {
    this.client.connection.close(new ConnectionError('left'));
  }
}
