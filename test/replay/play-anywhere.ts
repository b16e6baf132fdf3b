// Runs on every engine, bare ones too.
import { openReplay } from 'retick';
import { verifyReplay } from '../../tools/replay/verify.ts';
import skirmish from './games/game.ts';
import garden from './version-1/game.ts';

const GAMES = { skirmish, garden };

export default async function play(files: { game: keyof typeof GAMES; bytes: number[]; key: string }[]) {
  const results = [];
  for (const { game, bytes, key } of files) {
    const replay = await openReplay(GAMES[game], Uint8Array.from(bytes), { key });
    const checksums = [replay.checksum()];
    while (await replay.step()) checksums.push(replay.checksum());
    await replay.seek(85);
    const { ok } = await verifyReplay(GAMES[game], Uint8Array.from(bytes), { key });
    results.push({ checksums, afterSeek: replay.checksum(), ok });
  }
  return results;
}
