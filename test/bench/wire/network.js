// Two network namespaces, joined only by a wire that delays and loses real packets. It needs root, `ip` and VDE.
import { execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const ADDRESSES = { server: '10.78.0.1', client: '10.78.0.2' };
const HARDWARE = { server: '02:00:00:00:78:01', client: '02:00:00:00:78:02' };

const ip = (...args) => execFileSync('ip', args, { stdio: 'pipe', encoding: 'utf8' });

async function waitFor(what, isReady) {
  for (let tries = 0; !isReady(); tries++) {
    if (tries === 500) throw new Error(`${what} did not appear.`);
    await sleep(20);
  }
}

export class Network {
  #name = `retick-${process.pid}-${Math.round(performance.now())}`;
  #folder = mkdtempSync(join(tmpdir(), 'retick-wire-'));
  #sides = [];

  /** `burst` is the mean number of packets in a run of losses. `bytesPerSecond` is a bottleneck with a second of buffer. */
  async open({ latency, loss, burst, bytesPerSecond }) {
    for (const side of ['wire', 'server', 'client']) {
      ip('netns', 'add', `${this.#name}-${side}`);
      this.#sides.push(side);
    }
    const hub = join(this.#folder, 'hub');
    const filter = ['-v', `${hub}:tap://client`, '-d', latency / 2, '-l', loss];
    if (burst) filter.push('-L', burst);
    if (bytesPerSecond) filter.push('-b', bytesPerSecond, '-c', bytesPerSecond);
    // Both end when their input does, and so with this process.
    const stdio = ['pipe', 'ignore', 'ignore'];
    this.run('wire', ['vde_switch', '--hub', '--tap', 'server', '--sock', hub], stdio);
    await waitFor('The hub', () => existsSync(join(hub, 'ctl')));
    this.run('wire', ['wirefilter', ...filter], stdio);
    await waitFor('The wire', () => / client: /.test(this.#ip('wire', 'link')));

    for (const [side, peer] of [
      ['server', 'client'],
      ['client', 'server'],
    ]) {
      this.#ip('wire', `link set ${side} netns ${this.#name}-${side}`);
      this.#ip(side, 'link set lo up');
      this.#ip(side, `link set ${side} address ${HARDWARE[side]} addrgenmode none`);
      this.#ip(side, `link set ${side} up`);
      this.#ip(side, `address add ${ADDRESSES[side]}/24 dev ${side}`);
      // No ARP reply can be lost, and browsers use only an interface that has the default route.
      this.#ip(side, `neighbour add ${ADDRESSES[peer]} lladdr ${HARDWARE[peer]} dev ${side}`);
      this.#ip(side, `route add default via ${ADDRESSES[peer]}`);
    }
  }

  run(side, command, stdio) {
    return spawn('ip', ['netns', 'exec', `${this.#name}-${side}`, ...command.map(String)], { stdio });
  }

  /** Ends all that runs in the namespaces, which only `run` can have put there. */
  close() {
    for (const side of this.#sides.splice(0)) {
      for (const pid of ip('netns', 'pids', `${this.#name}-${side}`).split('\n').filter(Boolean)) {
        try {
          process.kill(Number(pid), 'SIGKILL');
        } catch {
          // It has ended by itself.
        }
      }
      ip('netns', 'delete', `${this.#name}-${side}`);
    }
    rmSync(this.#folder, { recursive: true, force: true });
  }

  #ip(side, words) {
    return ip('-n', `${this.#name}-${side}`, ...words.split(' '));
  }
}
