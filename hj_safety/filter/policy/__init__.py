"""What makes flights calm and gets them somewhere. It only proposes: no guarantee rests on it."""
