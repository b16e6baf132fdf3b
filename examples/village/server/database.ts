// All the SQL. What a player typed is only ever a parameter.
import Sqlite from 'better-sqlite3';

const SCHEMA = `
  CREATE TABLE IF NOT EXISTS users (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE COLLATE NOCASE, salt BLOB NOT NULL, hash BLOB NOT NULL);
  CREATE TABLE IF NOT EXISTS sessions (
    tokenHash TEXT PRIMARY KEY, user INTEGER NOT NULL REFERENCES users, expiresAtMs INTEGER NOT NULL);
  CREATE TABLE IF NOT EXISTS harvests (
    id TEXT PRIMARY KEY, user INTEGER NOT NULL REFERENCES users, village TEXT NOT NULL, number INTEGER NOT NULL);
  CREATE INDEX IF NOT EXISTS harvestsByUser ON harvests (user);
  CREATE TABLE IF NOT EXISTS worlds (village TEXT PRIMARY KEY, save BLOB NOT NULL);
`;

interface User {
  id: number;
  salt: Buffer;
  hash: Buffer;
}

interface Profile {
  name: string;
  harvests: number;
}

export type Database = ReturnType<typeof openDatabase>;

export function openDatabase(file: string) {
  const sqlite = new Sqlite(file);
  sqlite.pragma('journal_mode = WAL');
  // A write that has returned is on the disk.
  sqlite.pragma('synchronous = FULL');
  sqlite.exec(SCHEMA);
  const run = (sql: string, ...values: unknown[]) => void sqlite.prepare(sql).run(...values);
  const rows = <Row>(sql: string, ...values: unknown[]) => sqlite.prepare(sql).all(...values) as Row[];

  return {
    findUser: (name: string) => rows<User>('SELECT id, salt, hash FROM users WHERE name = ?', name).at(0),

    addUser: (name: string, salt: Buffer, hash: Buffer) =>
      run('INSERT OR IGNORE INTO users (name, salt, hash) VALUES (?, ?, ?)', name, salt, hash),

    addSession(tokenHash: string, user: number, expiresAtMs: number) {
      run('DELETE FROM sessions WHERE expiresAtMs < ?', Date.now());
      run('INSERT INTO sessions VALUES (?, ?, ?)', tokenHash, user, expiresAtMs);
    },

    findSession: (tokenHash: string) =>
      rows<{ id: number } & Profile>(
        `SELECT id, name, (SELECT count(*) FROM harvests WHERE harvests.user = users.id) AS harvests
         FROM sessions JOIN users ON users.id = sessions.user WHERE tokenHash = ? AND expiresAtMs >= ?`,
        tokenHash,
        Date.now(),
      ).at(0),

    /** A result that is told again after a crash has the id that it had, and so is stored once. */
    addHarvest: (id: string, userId: string, village: string, number: number) =>
      run('INSERT INTO harvests VALUES (?, ?, ?, ?) ON CONFLICT (id) DO NOTHING', id, userId, village, number),

    leaders: () =>
      rows<Profile>(
        `SELECT name, count(*) AS harvests FROM harvests JOIN users ON users.id = harvests.user
         GROUP BY users.id ORDER BY count(*) DESC, name LIMIT 10`,
      ),

    loadWorld: (village: string) =>
      rows<{ save: Buffer }>('SELECT save FROM worlds WHERE village = ?', village).at(0)?.save,

    /** One statement, so a crash leaves the old save or the new. */
    saveWorld: (village: string, save: Uint8Array) => run('REPLACE INTO worlds VALUES (?, ?)', village, save),

    close: () => void sqlite.close(),
  };
}
