// npm runs this before it packs, and in the clone that it makes of a git URL.
import { ensureBuilt, INSTALLING } from './project.js';

if (!process.env[INSTALLING]) ensureBuilt({ toBuildOnly: true });
