/** Sounds made from oscillators, so that the page loads no files. A browser allows them from the first key or touch on. */
export class Sound {
  isOn = true;
  private audio: AudioContext | undefined;
  private engine: { tone: OscillatorNode; volume: GainNode } | undefined;

  constructor() {
    for (const type of ['keydown', 'pointerup']) addEventListener(type, () => this.start(), { once: true });
    // No frame turns the engine down in a hidden tab.
    document.addEventListener('visibilitychange', () =>
      document.hidden ? this.audio?.suspend() : this.audio?.resume(),
    );
  }

  /** A note that slides from one pitch to another, in hertz, as it fades. */
  play(type: OscillatorType, from: number, to: number, seconds: number, loudness: number): void {
    const { audio } = this;
    if (!audio || !this.isOn) return;
    const tone = new OscillatorNode(audio, { type });
    const volume = new GainNode(audio);
    const [now, end] = [audio.currentTime, audio.currentTime + seconds];
    tone.frequency.setValueAtTime(from, now).exponentialRampToValueAtTime(to, end);
    volume.gain.setValueAtTime(Math.max(0.001, loudness), now).exponentialRampToValueAtTime(0.001, end);
    tone.connect(volume).connect(audio.destination);
    tone.start();
    tone.stop(end);
  }

  rev(speed: number, isBoosting: boolean): void {
    const now = this.audio?.currentTime ?? 0;
    this.engine?.tone.frequency.setTargetAtTime(45 + speed * 3, now, 0.08);
    this.engine?.volume.gain.setTargetAtTime(this.isOn ? (isBoosting ? 0.05 : 0.01 + speed / 1000) : 0, now, 0.08);
  }

  private start(): void {
    if (this.audio) return;
    const audio = new AudioContext();
    const [tone, volume] = [new OscillatorNode(audio, { type: 'sawtooth' }), new GainNode(audio, { gain: 0 })];
    tone
      .connect(new BiquadFilterNode(audio, { frequency: 420 }))
      .connect(volume)
      .connect(audio.destination);
    tone.start();
    this.audio = audio;
    this.engine = { tone, volume };
  }
}
