// A page whose components count their renders. The test steers its game through `host.room.send`.
import { memo, StrictMode, useState } from 'react';
import { createRoot } from 'react-dom/client';
import { component, defineGame, effect, field, message, mut, query, resource, system, With } from 'retick';
import { connectLocal } from 'retick/local';
import * as hooks from 'retick/react';

const Position = component('Position', { x: field.fixed(0.01) }, { interpolate: true });
const Score = component('Score', { coins: field.int(), badges: field.list(field.string()) });
const Round = resource('Round', { number: field.int(), ticks: field.int() });
const Order = message('Order', { what: field.string() });
const News = message('News', { text: field.string() });
const Boom = effect('Boom', { size: field.int() });

const run = system(
  'run',
  { all: query(mut(Position), mut(Score)), round: mut(Round), orders: Order },
  ({ all, round, orders, world, commands }) => {
    round.ticks++;
    all.each((position) => void position.x++);
    orders.each(({ what }) => {
      const entities = all.entities();
      if (what === 'score') world.getMut(entities.at(-1), Score).coins++;
      if (what === 'round') round.number++;
      if (what === 'spawn') commands.spawn(Position, Score);
      if (what === 'despawn') commands.despawn(entities[0]);
      if (what === 'boom') world.emit(Boom({ size: 3 }));
    });
  },
  { on: 'server' },
);

const game = defineGame({
  name: 'hud',
  systems: [run],
  messages: [Order, News],
  effects: [Boom],
  onJoin(player, world) {
    player.spawn(Position, Score);
    world.tell(player.id, News({ text: 'welcome' }));
  },
});

const seen = { renders: {}, heard: [], connects: 0, frames: 0, clients: [] };
const count = (name) => {
  seen.renders[name] = (seen.renders[name] ?? 0) + 1;
};

function Status() {
  count('status');
  const { state, error, reconnect } = hooks.useConnection();
  window.reconnect = reconnect;
  return <p id="status">{error ? `${state}: ${error.message}` : state}</p>;
}

const Row = memo(({ score }) => {
  count('row');
  return <li>{score.coins}</li>;
});

function Scores() {
  count('scores');
  const rows = hooks.useQuery(Score).map(([score, entity]) => <Row key={entity} score={score} />);
  return <ul>{rows}</ul>;
}

function Last() {
  count('last');
  const [entity] = hooks.useQuery(With(Position)).at(-1) ?? [];
  return <Coins entity={entity} />;
}

function Coins({ entity }) {
  count('coins');
  return <p id="coins">{hooks.useComponent(entity, Score)?.coins}</p>;
}

function RoundNumber() {
  count('round');
  return <p id="round">{hooks.useResource(Round, ({ number }) => number)}</p>;
}

function Listener() {
  count('listener');
  hooks.useMessage(News, ({ text }) => seen.heard.push(text));
  hooks.useGameEffect(Boom, ({ size }) => seen.heard.push(size));
  hooks.useFrame(() => seen.frames++);
  window.client = hooks.useClient();
  return null;
}

const children = [Status, Scores, Last, RoundNumber, Listener].map((Each) => <Each key={Each.name} />);

async function join(options) {
  seen.connects++;
  if (window.refusal) throw new Error(window.refusal);
  window.provided = options;
  seen.clients.push(await connectLocal(game, window.isCareless ? {} : options));
  return seen.clients.at(-1);
}

function App() {
  const [props, setProps] = useState({ connect: join });
  window.setProps = setProps;
  return props && <hooks.RetickProvider {...props}>{children}</hooks.RetickProvider>;
}

Object.assign(window, { seen, join, order: (what) => window.client.host.room.send(Order({ what })) });
createRoot(document.querySelector('main')).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
