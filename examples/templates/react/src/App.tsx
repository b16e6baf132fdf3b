import { useEffect, useState } from 'react';
import { connect } from 'retick/client';
import { devtools } from 'retick/devtools';
import { RetickProvider, useClient } from 'retick/react';
import { readControls } from './controls.ts';
import { Field } from './Field.tsx';
import game from './game.ts';
import { Hud } from './Hud.tsx';

/** It is kept in the page's address, so that a reload goes back to the match. */
const readChoice = () => new URLSearchParams(location.search);

export function App() {
  const [choice, setChoice] = useState(readChoice);
  const choose = (values: Record<string, string>) => {
    history.replaceState(null, '', `?${new URLSearchParams(values)}`);
    setChoice(readChoice());
  };
  const [mode, name] = [choice.get('mode'), (choice.get('name') ?? '').slice(0, 16)];
  if (!mode) return <Menu name={name} onPlay={(mode, name) => choose({ mode, name })} />;

  const mine = { input: readControls, joinOptions: { name } };
  return (
    <RetickProvider
      connect={async (options) => {
        if (mode === 'online') return connect(game, 'ws', { ...options, ...mine });
        const { connectLocal } = await import('retick/local');
        return connectLocal(game, { ...options, ...mine, bots: 1 });
      }}
    >
      <Field />
      <Hud onLeave={() => choose({ name })} />
      {import.meta.env.DEV && <Devtools />}
    </RetickProvider>
  );
}

function Menu(props: { name: string; onPlay(mode: string, name: string): void }) {
  const [name, setName] = useState(props.name);
  return (
    <section className="menu">
      <h1>Coins</h1>
      <input
        aria-label="Name"
        placeholder="Your name"
        maxLength={16}
        value={name}
        onChange={(event) => setName(event.target.value)}
      />
      <button type="button" onClick={() => props.onPlay('online', name)}>
        Play online
      </button>
      <button type="button" onClick={() => props.onPlay('offline', name)}>
        Play against a bot
      </button>
    </section>
  );
}

function Devtools() {
  const client = useClient();
  useEffect(() => client && devtools(client, { isOpen: false }), [client]);
  return null;
}
