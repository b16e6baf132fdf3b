/** The name of Vite's environment for the game's server. */
export const ENVIRONMENT = 'retick';

/** What the plugins share. It is filled in once Vite has settled its configuration. */
export interface Project {
  root: string;
  /** The module that the server loads. */
  entry: string;
  /** Whether that is the server's alone. */
  isEntrySecret: boolean;
}
