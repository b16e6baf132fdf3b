// It renders again only when a value that it reads has changed, however fast the players move.
import { useState } from 'react';
import { Owner } from 'retick';
import { useClient, useConnection, useMessage, useQuery, useResource } from 'retick/react';
import { COINS_TO_WIN, Round, Score, Won } from './game.ts';

export function Hud({ onLeave }: { onLeave(): void }) {
  const { state, error, reconnect } = useConnection();
  const client = useClient();
  const round = useResource(Round, ({ number }) => number);
  const players = useQuery(Score, Owner).toSorted(([a], [b]) => b.coins - a.coins);
  const [winner, setWinner] = useState<string>();
  useMessage(Won, ({ name }) => setWinner(name));

  return (
    <aside>
      <h2>Round {round}</h2>
      <ol>
        {players.map(([{ name, coins }, { player }, entity]) => (
          <li key={entity} className={player === client?.player ? 'own' : ''}>
            <bdi>{name}</bdi> <b>{coins}</b>
          </li>
        ))}
      </ol>
      {winner && (
        <p>
          <bdi>{winner}</bdi> won the last round.
        </p>
      )}
      <p role="status">
        {state === 'connected'
          ? `Arrow keys move. First to ${COINS_TO_WIN} coins wins.`
          : (error?.message ?? 'Connecting…')}
      </p>
      {state === 'closed' && (
        <button type="button" onClick={reconnect}>
          Try again
        </button>
      )}
      <button type="button" onClick={onLeave}>
        Leave
      </button>
    </aside>
  );
}
