// The animations play without this. It adds pause and seek, and rests those that are out of sight.
for (const replay of document.querySelectorAll(".replay")) {
  const animations = [...replay.querySelectorAll("figure > svg")];
  const button = replay.querySelector("button");
  const slider = replay.querySelector("input");
  const seconds = parseFloat(replay.querySelector("[dur]")?.getAttribute("dur"));
  if (!seconds) continue;
  let playing = true;
  let visible = true;

  const showFrom = (time) => {
    button.textContent = playing ? "Pause" : "Play";
    for (const svg of animations) {
      if (playing && visible) svg.unpauseAnimations();
      else svg.pauseAnimations();
      svg.setCurrentTime(time);
    }
  };
  const now = () => animations[0].getCurrentTime() % seconds;

  button.addEventListener("click", () => {
    playing = !playing;
    showFrom(now());
  });
  slider.addEventListener("input", () => {
    playing = false;
    showFrom(slider.value * seconds);
  });
  new IntersectionObserver((changes) => {
    visible = changes.at(-1).isIntersecting;
    showFrom(now());
  }).observe(replay);
  setInterval(() => {
    if (playing && visible) slider.value = now() / seconds;
  }, 100);
  button.parentElement.hidden = false;
}
